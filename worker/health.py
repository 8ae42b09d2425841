"""`python -m worker.health` is `dlmp health`, for compose files of release 0.1.0. Only the image installs it."""

from dlmp_app.cli import cli

if __name__ == "__main__":
    cli(["health"])
