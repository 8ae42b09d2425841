// Calls the service with the sign-in cookie. Paths are relative, so a proxy may serve the page under a prefix.

/** Its message is for people. `status` is 0 when the service could not be reached. `faults` are a 422's. */
export class Problem extends Error {
  constructor(status, detail, faults = []) {
    super(detail);
    Object.assign(this, { status, faults });
  }
}

/** A path with those parameters that have a value. */
export function withQuery(path, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `${path}${path.includes("?") ? "&" : "?"}${new URLSearchParams(given)}` : path;
}

/** `body` is a file, a form, or what is sent as JSON. */
export async function call(path, { method = "GET", body, secret, signal } = {}) {
  const headers = { "X-Requested-With": "dlmp", ...(secret && { Authorization: `Bearer ${secret}` }) };
  if (body && !(body instanceof FormData)) {
    headers["Content-Type"] = body instanceof Blob ? "application/octet-stream" : "application/json";
    if (!(body instanceof Blob)) body = JSON.stringify(body);
  }
  let response, answer;
  try {
    response = await fetch(path, { method, headers, signal, body });
    answer =
      response.headers.get("Content-Type")?.includes("json") && response.status !== 204 ? await response.json() : null;
  } catch {
    signal?.throwIfAborted();
    throw new Problem(0, "The service cannot be reached. Check that it is running, and your connection.");
  }
  signal?.throwIfAborted();
  if (response.ok) return answer;
  if (response.status === 401 && !secret) dispatchEvent(new Event("signed-out"));
  const detail = answer?.detail ?? `The service answered with status ${response.status}.`;
  throw new Problem(response.status, detail, answer?.errors);
}

/** The items of all of a list's pages. */
export async function everyItem(path, signal) {
  const items = [];
  let cursor;
  do {
    const page = await call(withQuery(path, { cursor }), { signal });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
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
