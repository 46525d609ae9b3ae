"""The manual names only pages, commands, flags, functions, settings and files that exist."""

import ast
import inspect
import re
import tomllib

import pytest
import typer

import aotflow
from aotflow.cli.app import app
from aotflow.config import load_settings
from docs.generate import regenerated
from tests.support import manual
from tests.support.manual import PAGES, ROOT, markdown_of

PROGRAM = typer.main.get_command(app)
# aotflow's arguments follow these words, which are its name and those of the recipes.
LAUNCHERS = {"aotflow", "--", "deploy/slurm/years.sbatch"}
FLAGS_OF_SBATCH = {"--cpus-per-task", "--exclusive", "--partition", "--time", "--tmp"}


def options_of(command):
    """A command's parameters by each of their flags."""
    return {flag: p for p in command.params for flag in (*p.opts, *p.secondary_opts)}


def flags_in(words):
    return [word.partition("=")[0] for word in words if re.match(r"--?[a-z]", word)]


def flags_of_script(path):
    return set(re.findall(r'\(\s*"(--[\w-]+)"', path.read_text(encoding="utf-8")))


def all_commands(text):
    return manual.shell_commands(text) + [span.split() for span in manual.code_spans(text)]


def dead_links(text, page=ROOT / "README.md"):
    for link in manual.links(text):
        if link.startswith("output/"):  # a notebook makes these as it runs
            continue
        target, _, anchor = link.partition("#")
        linked = page.parent / target if target else page
        if not linked.exists() or (anchor and anchor not in manual.anchors(markdown_of(linked))):
            yield link


def aotflow_arguments(commands):
    """The arguments of those commands that run aotflow, perhaps named by the subcommand alone."""
    for words in commands:
        starts = [index + 1 for index, word in enumerate(words) if word in LAUNCHERS]
        if starts:
            yield words[starts[-1] :]
        elif words[0] in PROGRAM.commands and words[0] != "export":  # that one is the shell's
            yield words


def subcommand(words):
    """The innermost command that the words name, and the words after its name."""
    command = PROGRAM
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    return command, words


def wrong_commands(text):
    """The subcommands and flags that aotflow does not have, also in fragments of commands."""
    for arguments in aotflow_arguments(all_commands(text)):
        command, words = subcommand(arguments)
        if hasattr(command, "commands") and words and not flags_in(words[:1]):
            yield words[0]
        else:
            yield from set(flags_in(words)) - {*options_of(command), "--help"}


def unknown_lone_flags(text):
    """Flags that the prose names without their command must at least belong to some command."""
    known = {"--help", *FLAGS_OF_SBATCH}
    known.update(*map(options_of, PROGRAM.commands.values()))
    known.update(
        *map(flags_of_script, [*ROOT.glob("benchmarks/*.py"), *ROOT.glob("deploy/*/*.py")])
    )
    for span in manual.code_spans(text):
        if span.startswith("--"):
            yield from (flag for flag in flags_in(span.split()) if flag not in known)


def unknown_scripts_and_targets(text):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for words in all_commands(text):
        match words:
            case ["make", target] if target not in targets:
                yield target
            case ["python", "-m", module, *arguments]:
                script = ROOT / f"{module.replace('.', '/')}.py"
                if not script.exists():
                    yield module
                else:
                    yield from set(flags_in(arguments)) - flags_of_script(script)


def unknown_source_files(text):
    for span in manual.code_spans(text):
        is_source = re.fullmatch(r"\w+(/\w+)+\.py", span)
        if is_source and not any((root / span).exists() for root in (ROOT, ROOT / "aotflow")):
            yield span


def unknown_python_names(text):
    """Names that are not public, and keywords that the functions in the examples do not take."""
    examples = manual.code_blocks(text, "python")
    names = re.findall(r"\baotflow\.(\w+)", " ".join(examples + manual.code_spans(text)))
    yield from set(names) - {*aotflow.__all__, "__all__"}
    for node in ast.walk(ast.parse("\n".join(examples))):
        match node:
            case ast.Call(func=ast.Attribute(value=ast.Name(id="aotflow"), attr=name)):
                taken = inspect.signature(getattr(aotflow, name)).parameters
                yield from {keyword.arg for keyword in node.keywords} - {*taken}


@pytest.fixture(params=PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def page(request):
    return request.param


def test_tables_are_current(page):
    text = markdown_of(page)
    assert text == regenerated(text), "run: python -m docs.generate"


def test_links_lead_somewhere(page):
    assert not [*dead_links(markdown_of(page), page)]


def test_what_is_named_exists(page):
    text = markdown_of(page)
    assert not [*wrong_commands(text)]
    assert not [*unknown_lone_flags(text)]
    assert not [*unknown_scripts_and_targets(text)]
    assert not [*unknown_source_files(text)]
    assert not [*unknown_python_names(text)]
    for example in manual.code_blocks(text, "toml"):
        load_settings(tomllib.loads(example))


def test_whole_commands_have_their_required_arguments_and_valid_choices(
    page, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").touch()
    for arguments in aotflow_arguments(manual.shell_commands(markdown_of(page))):
        command, words = subcommand(arguments)
        command.make_context("aotflow", words)  # parses them, and runs nothing


def test_the_readme_links_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in manual.links(markdown_of(PAGES[0]))}
    assert {page for page in PAGES[1:] if page.suffix == ".md"} <= linked


def test_the_pages_that_source_and_recipes_name_exist():
    patterns = ("aotflow/**/*.py", "benchmarks/*.py", "deploy/*/*")
    files = [path for pattern in patterns for path in ROOT.glob(pattern) if path.is_file()]
    source = " ".join(path.read_text(encoding="utf-8") for path in files)
    for link in re.findall(r"\b(?:docs|deploy)/[\w-]+\.md(?:#[\w-]+)?", source):
        assert not [*dead_links(f"[]({link})")]


@pytest.mark.parametrize(
    ("check", "text", "fault"),
    [
        (dead_links, "[a](docs/gone.md)", "docs/gone.md"),
        (dead_links, "[a](docs/running.md#gone)", "docs/running.md#gone"),
        (wrong_commands, "`aotflow walk`", "walk"),
        (wrong_commands, "`status --keep`", "--keep"),
        (wrong_commands, "```sh\naotflow run a \\\n  --outlet b\n```", "--outlet"),
        (unknown_lone_flags, "`--outlet PATH`", "--outlet"),
        (unknown_scripts_and_targets, "`make tea`", "tea"),
        (unknown_scripts_and_targets, "`python -m benchmarks.thaw --soft`", "--soft"),
        (unknown_source_files, "`engine/gone.py`", "engine/gone.py"),
        (unknown_python_names, "`aotflow.walk(a)`", "walk"),
        (unknown_python_names, "```python\naotflow.open_daily(a, colour=1)\n```", "colour"),
    ],
)
def test_each_check_finds_its_fault(check, text, fault):
    assert [*check(text)] == [fault]
