"""Every command's help is whole, and its examples are ones that the command accepts."""

import re
import shlex

import click
import pytest
from blindspot_engine.cli.main import main
from click.testing import CliRunner
from places import ROOT


def commands(command=main, path=()):
    yield path, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), (*path, name))


COMMANDS = dict(commands())
each_command = pytest.mark.parametrize("path", COMMANDS, ids=" ".join)


def help_of(path):
    # The width that click uses in a terminal of 80 columns.
    return CliRunner().invoke(main, [*path, "--help"], terminal_width=78).output


@pytest.mark.slow
@each_command
def test_help_is_whole(path):
    command = COMMANDS[path]
    assert "..." not in help_of(path).partition("Commands:")[2]
    for param in command.params:
        if isinstance(param, click.Option):
            assert re.match(r"[A-Za-z].*\.", param.help or ""), param.name
        else:
            assert param.human_readable_name.rstrip(".") in command.help
    assert " ".join(["`blindspot-engine", *path]) in (ROOT / "docs/commands.md").read_text("utf-8")


@pytest.mark.slow
@each_command
def test_examples_are_accepted(path):
    examples = re.findall(r"^ {4}blindspot-engine (.*)", help_of(path), re.M)
    assert examples
    for words in map(shlex.split, examples):
        assert tuple(words[: len(path)]) == path
        named = max((one for one in COMMANDS if tuple(words[: len(one)]) == one), key=len)
        # This parses the options and runs nothing.
        COMMANDS[named].make_context("example", words[len(named) :])
