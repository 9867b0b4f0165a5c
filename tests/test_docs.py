"""The manual's examples run, and its lists are complete."""

import re
import tomllib
from pathlib import Path

import pytest

import snaking
from snaking.app.cli import parser
from snaking.engine.study.values import keys

ROOT = Path(__file__).parents[1]
PAGES = {
    page.name: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name], re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("name", sorted(name for name in PAGES if blocks(name, "python")))
def test_python_examples_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(name, "python")), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("name", sorted(name for name in PAGES if blocks(name, "toml")))
def test_study_examples_run(name, computed):
    for text in blocks(name, "toml"):
        info = computed(tomllib.loads(text)).info()
        assert (info["status"], info["warnings"]) == ("finished", [])


def test_every_key_command_and_public_name_is_described():
    assert [key for key in keys() if f"| `{key}` |" not in PAGES["study.md"]] == []
    assert [name for name in snaking.__all__ if f"`{name}" not in PAGES["python.md"]] == []
    commands = re.findall(r"^    (\w+) ", parser().format_help(), re.MULTILINE)
    assert "run" in commands
    assert [name for name in commands if f"`snaking {name}" not in PAGES["commands.md"]] == []


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links_lead_somewhere(name):
    folder = ROOT if name == "README.md" else ROOT / "docs"
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", PAGES[name])
    ):
        assert (folder / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[Path(target).name or name], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
