"""The command line's sentences, in the words of the dialog."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping

from .catalogue import Option, Study
from .labels import HELP, PER_LAYER

# A flag, with the capitals that stand for its value. What the user wrote is quoted, and stays.
_FLAG = re.compile(
    r"""(?<!\w)'(?!--)[^'\n]*'(?!\w)|'?(?<![\w-])(?P<flag>--[a-z][a-z0-9-]*)'?"""
    r"""(?: (?:FILE|DIR|COLS?|X,Y|N|LENGTH|NAME)\b(?![:=])|(?P<equals>=))?"""
)


def in_dialog_words(text: str, study: Study) -> str:
    """Text with each flag replaced by the label of its parameter."""
    labels = {each.flag: each.label for each in study.options}

    def label(found: re.Match[str]) -> str:
        flag = found["flag"]
        if flag is None:
            return found[0]
        words = labels.get(flag) or flag[2:].replace("-", " ").capitalize()
        return f"“{words}” " if found["equals"] else f"“{words}”"

    text = _FLAG.sub(label, text)
    for switch in (each for each in study.options if each.kind == "switch"):
        text = text.replace(f"Give “{switch.label}”", f"Tick “{switch.label}”")
    return text


def help_for(option: Option, study: Study) -> str:
    """One option's help, as HTML."""
    several = "" if option.kind == "file" else " Put semicolons between several."
    text = HELP.get(option.name, option.help).replace(" Repeatable.", several)
    text = text.replace(" FILE:NAME picks a layer or sheet.", "")
    text = re.sub("[Tt]he argument", f"“{study.options[0].label}”", text)
    if option.name in PER_LAYER:  # the dialog has a line for each layer
        text = re.sub(r"like '\w+:", "like '", text).replace(" FILE is the input's option.", "")
    return html.escape(in_dialog_words(text, study), quote=False)


def side_panel(study: Study) -> str:
    """The help beside the dialog: the main options, then the others by heading."""
    panels: dict[str, list[Option]] = {}
    for each in study.in_order():
        panels.setdefault("" if each.is_main else each.heading, []).append(each)
    lines = [html.escape(study.summary)]
    for title, options in panels.items():
        if title:
            lines.append(f"<h3>Advanced: {html.escape(title)}</h3>")
        lines += [f"<b>{html.escape(each.label)}</b>. {help_for(each, study)}" for each in options]
    return "\n".join(lines)


def complaint(errors: str) -> str:
    """The cause of a failure, from all that the engine wrote to stderr."""
    ours = re.search(r"^Error: (.*)", errors, re.MULTILINE | re.DOTALL)
    if ours and "Traceback (most recent call last)" not in errors:
        return ours[1].strip()
    boxed = re.findall(r"^│(.*)│$", errors, re.MULTILINE)  # a fault of usage, as typer draws it
    if boxed:
        return " ".join(line.strip() for line in boxed)
    last = errors.strip().rpartition("\n")[2] or "no message; it may have run out of memory"
    return (
        f"geosource stopped unexpectedly ({last}). The details are under View > Panels > "
        "Log Messages, in the tab geosource."
    )


def warnings_in(errors: str) -> list[str]:
    """The warnings that the engine wrote to stderr."""
    return re.findall(r"^Warning: (.*)", errors, re.MULTILINE)


def unwrapped(printed: str) -> list[str]:
    """The paragraphs of the engine's summary, each on one line."""
    paragraphs = [" ".join(each.split()) for each in printed.strip().split("\n\n")]
    return [each for each in paragraphs if not each.startswith("Results are in ")]


def naming_layers(text: str, copies: Mapping[str, str]) -> str:
    """Text with each file that was saved from a layer called by that layer's name."""
    if not copies:
        return text
    files = "|".join(map(re.escape, copies))
    return re.sub(rf"(?<![\w/\\.-])(?:{files})\b", lambda found: f"“{copies[found[0]]}”", text)
