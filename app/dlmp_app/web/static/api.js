// Calls the service with the sign-in cookie. Paths are relative, so a proxy may serve the page under a prefix.

/** Its message is for people. `status` is 0 when the service could not be reached. */
export class Problem extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export async function call(path, { method = "GET", body, secret, signal } = {}) {
  const headers = { "X-Requested-With": "dlmp", ...(secret && { Authorization: `Bearer ${secret}` }) };
  if (body) headers["Content-Type"] = "application/json";
  let response, answer;
  try {
    response = await fetch(path, { method, headers, signal, body: body && JSON.stringify(body) });
    answer =
      response.headers.get("Content-Type")?.includes("json") && response.status !== 204 ? await response.json() : null;
  } catch {
    signal?.throwIfAborted();
    throw new Problem(0, "The service cannot be reached. Check that it is running, and your connection.");
  }
  signal?.throwIfAborted();
  if (response.ok) return answer;
  if (response.status === 401 && !secret) dispatchEvent(new Event("signed-out"));
  throw new Problem(response.status, answer?.detail ?? `The service answered with status ${response.status}.`);
}

/** Calls `step` again and again until the page is left. It returns the milliseconds to wait, or null to stop. */
export async function poll(signal, wait, step, onProblem) {
  while (wait !== null) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    if (signal.aborted) return;
    if (document.hidden) continue;
    try {
      wait = await step();
      onProblem(null);
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Problem)) throw error;
      onProblem(error);
      wait = 3000;
    }
  }
}
