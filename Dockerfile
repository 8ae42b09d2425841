FROM python:3.11-slim AS build
RUN python -m venv /opt/dlmp
WORKDIR /source
COPY requirements/base.txt requirements/
RUN /opt/dlmp/bin/pip install --no-cache-dir --require-hashes --requirement requirements/base.txt
COPY . .
RUN /opt/dlmp/bin/pip install --no-cache-dir --no-deps .
# Compose files of release 0.1.0 probe with `python -m worker.health`. The wheel leaves the name `worker` to its users.
RUN install -D -m 644 worker/health.py "$(echo /opt/dlmp/lib/python3.*)/site-packages/worker/health.py"

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home dlmp
COPY --from=build /opt/dlmp /opt/dlmp
ENV PATH=/opt/dlmp/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/dlmp
# The kernels are cached in this user's home. On another kind of processor, the first worker compiles them again.
RUN python -c "from dlmp import clearing; clearing.compile_all()"
EXPOSE 8000
CMD ["dlmp", "serve", "--host", "0.0.0.0", "--port", "8000"]
