"""Checks a command line as far as that can be done without running it."""

import re
import shlex

import typer.main
import yaml

from dlmp_app.cli import cli
from tests.support import ROOT


def _leaves(name, command):
    if not hasattr(command, "commands"):
        return {name: command}
    return {k: v for word, inner in command.commands.items() for k, v in _leaves(f"{name} {word}", inner).items()}


COMMANDS = _leaves("dlmp", typer.main.get_command(cli))
# Other people's programs, whose flags are not ours to check.
OTHERS = {".", "echo", "pg_dump", "pg_restore", "pip", "sqlite3", "umask"}


def flags(option):
    return {name for name in (*option.opts, *option.secondary_opts) if name.startswith("--")}


def commands_in(script):
    """The words of each simple command, without the variables that are set before it."""
    for line in script.replace("\\\n", " ").splitlines():
        lexer = shlex.shlex(line, posix=True, punctuation_chars="();&|")
        lexer.whitespace_split = True
        words = []
        for word in (*lexer, ";"):
            if word.strip("();&|"):
                if words or not re.match(r"\w+=", word):
                    words.append(word)
            elif words:
                yield words
                words = []


def faults(words):
    """What the command names that does not exist."""
    program, *arguments = words
    given = {word.partition("=")[0] for word in arguments if word.startswith("--")} - {"--help"}
    match program.removeprefix(".venv/bin/"), arguments:
        case "dlmp", _:
            # A sentence may name a whole group, such as `dlmp keys`.
            line = " ".join([*words, ""])
            named = [name for name in COMMANDS if line.startswith(f"{name} ") or name.startswith(line)]
            known = {flag for name in named for option in COMMANDS[name].params for flag in flags(option)}
            return given - known if named else {line}
        case "make", _:
            targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text())
            return {word for word in arguments if "=" not in word} - set(targets)
        case "python", ["-m", module, *_]:
            return _script_faults(module.replace(".", "/") + ".py", given)
        case "python", [script, *_]:
            return _script_faults(script, given)
        case "pytest", _:
            return {word for word in arguments if not word.startswith("-") and not (ROOT / word).exists()}
        case "docker", ["compose", "exec", service, *inner]:
            return ({service} - _services()) | faults(inner)
        case "docker", ["compose", *_]:
            return set(re.findall(r"--scale (\w+)=", " ".join(arguments))) - _services()
    return {program} - OTHERS


def _script_faults(path, given):
    if not (ROOT / path).exists():
        return {path}
    return given - set(re.findall(r'add_argument\(\s*"(--[\w-]+)"', (ROOT / path).read_text("utf-8")))


def _services():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"].keys()
