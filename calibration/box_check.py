"""The screens of `doctor --box`, which show what a scanner and a button box send."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ..engine.frame import KeyEvent
from ..engine.io.button_box import character_of
from ..engine.io.inputs import Inputs
from ..engine.io.keys import TRIGGER
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import WHITE, Text
from ..engine.study.stage import Stage

# These are ignored: a box that acts as a keyboard presses Shift to type some characters.
_MODIFIERS = frozenset(
    ["lshift", "rshift", "lctrl", "rctrl", "lalt", "ralt", "capslock", "numlock", "modeswitch"]
)
_LISTED_PRESSES = 8
_RED = (255, 90, 70)
# Where texts go, as proportions of the screen's height above its centre.
_INSTRUCTION_Y = 0.36
_PRESSES_Y = 0.02
_CHOICES_Y = -0.33
_NOTICE_Y = -0.42
_NO_FOCUS = "This window has lost the keyboard. Switch back to it (Alt+Tab)."


@dataclass
class ReceivedKeys:
    """The key presses that arrived during the check, and what they imply for the rig's [box]."""

    from_scanner: list[KeyEvent] = field(default_factory=list)
    from_buttons: list[KeyEvent] = field(default_factory=list)
    # By a key's name, what it types in the keyboard's layout.
    typed: dict[str, str] = field(default_factory=dict)
    # Whether the experimenter agreed to write the result to the rig file.
    accepted: bool = False

    @property
    def trigger(self) -> str | None:
        """The name of the scanner's trigger: its commonest key, or None if no key came twice.

        A key that came only once may be a stray, unless the box itself calls it the trigger.
        """
        counts = Counter(key.name for key in self.from_scanner)
        if TRIGGER in counts:
            return TRIGGER
        return next((name for name, count in counts.most_common(1) if count > 1), None)

    @property
    def buttons(self) -> list[str]:
        """The names of the buttons, in the order of their first press.

        Triggers are left out, since the scanner may still be running while buttons are pressed.
        """
        names = dict.fromkeys(key.name for key in self.from_buttons)
        return [name for name in names if name not in (self.trigger, TRIGGER)]

    def keys(self) -> dict[str, str]:
        """Return `trigger_keys` and `response_keys` for the rig's [box], leaving out empty ones."""
        values = {
            "trigger_keys": _characters_of([self.trigger or TRIGGER]),
            "response_keys": _characters_of(filter(_can_be_response_key, self.buttons)),
        }
        return {key: characters for key, characters in values.items() if characters}

    def summary(self) -> list[str]:
        """Return lines of text on the trigger, its intervals and the buttons."""
        lines = self._describe_trigger()
        if strays := {key.name for key in self.from_scanner} - {self.trigger}:
            lines.append(f"Not taken for the trigger: {', '.join(sorted(strays))}.")
        lines.append(f"Buttons: {', '.join(self.buttons) or 'none'}.")
        for name in self._unusable_keys():
            lines.append(f'"{name}" types no character, so the rig cannot name it.')
        return lines

    def _describe_trigger(self) -> list[str]:
        trigger = self.trigger
        if not trigger:
            return ["No trigger was found: it has to come at least twice."]
        times_s = [key.t_s for key in self.from_scanner if key.name == trigger]
        lines = [f'The trigger is "{trigger}". Number received: {len(times_s)}.']
        if intervals_s := [later - earlier for earlier, later in pairwise(times_s)]:
            lines.append(
                f"The median interval was {median(intervals_s):.3f} s "
                f"(from {min(intervals_s):.3f} to {max(intervals_s):.3f} s)."
            )
        return lines

    def _unusable_keys(self) -> list[str]:
        """Return the names of the trigger and buttons that a rig file has no character for."""
        unusable = [name for name in self.buttons if not _can_be_response_key(name)]
        trigger = self.trigger
        if trigger and trigger != TRIGGER and not character_of(trigger):
            return [trigger, *unusable]
        return unusable


def _can_be_response_key(name: str) -> bool:
    """Whether `response_keys` can name this key. Only a trigger may be a raw byte."""
    return bool(character_of(name)) and "byte_" not in name


def _characters_of(names: Iterable[str]) -> str:
    """Spell keys as a rig file does, each once. Keys that have no character are left out."""
    return "".join(dict.fromkeys(character_of(name) or "" for name in names))


class _Step(NamedTuple):
    instruction: str
    # Collects the presses that arrive during the step.
    presses: list[KeyEvent]


class BoxCheck:
    """The procedure that listens to the scanner and then to the buttons, and fills `heard`.

    `source` names what is listened to, for the screen. `notices` is a list that its owner adds to
    when the port is lost or comes back. `height_px` is the screen's height.
    """

    def __init__(self, inputs: Inputs, notices: list[str], height_px: int, source: str) -> None:
        self.heard = ReceivedKeys()
        self._inputs = inputs
        self._notices = notices
        self._height_px = height_px
        self._source = source

    def run(self, stage: Stage) -> Procedure[None]:
        """Listen, and then show the summary until Space accepts it."""
        yield from self._listen(stage)
        summary = self._text("\n".join(self.heard.summary()), y_proportion=0)
        choices = self._text(
            "Space: write this to the rig file      Esc: change nothing", _CHOICES_Y
        )
        while not self.heard.accepted:
            frame = yield from stage.show(summary, choices)
            self.heard.accepted = "space" in frame.keys

    def _listen(self, stage: Stage) -> Procedure[None]:
        """Collect key presses in two steps, each of which ends with Space."""
        steps = deque(
            [
                _Step("1 of 2: start the scanner, and touch no button.", self.heard.from_scanner),
                _Step("2 of 2: press each button once.", self.heard.from_buttons),
            ]
        )
        while steps:
            frame = yield from stage.show(*self._screen(steps[0], focused=stage.frame.focused))
            while self._inputs.arrived:
                key = self._inputs.arrived.popleft()
                self.heard.typed[key.name] = key.typed
            for event in frame.key_events:
                if not steps or not event.pressed or event.name in _MODIFIERS:
                    continue
                if event.name == "space":
                    steps.popleft()
                else:
                    steps[0].presses.append(event)

    def _screen(self, step: _Step, *, focused: bool) -> list[Text]:
        """Return a step's texts: the instruction, the latest presses, and any notice in red."""
        texts = [
            self._text(f"{step.instruction}\nListening to {self._source}.", _INSTRUCTION_Y),
            self._text(self._list_presses(step.presses), _PRESSES_Y),
            self._text("Space: go on      Esc: stop", _CHOICES_Y),
        ]
        notices = self._notices if focused else [_NO_FOCUS]
        if notices:
            height_px = self._height_px
            texts.append(Text((0, _NOTICE_Y * height_px), notices[-1], height_px / 45, _RED))
        return texts

    def _list_presses(self, presses: list[KeyEvent]) -> str:
        """Return a line for each of the latest presses, with the time since that key last came."""
        lines = []
        for index in range(max(0, len(presses) - _LISTED_PRESSES), len(presses)):
            key = presses[index]
            line = f'{index + 1}.   "{key.name}"'
            typed = self.heard.typed.get(key.name, key.name)
            if typed != key.name:
                line += f" (types {typed})"
            earlier = (presses[n] for n in reversed(range(index)) if presses[n].name == key.name)
            if previous := next(earlier, None):
                line += f"   {key.t_s - previous.t_s:.3f} s after the last"
            lines.append(line)
        return "\n".join(lines) or "Nothing has arrived yet."

    def _text(self, words: str, y_proportion: float) -> Text:
        """Return white text, that proportion of the screen's height above its centre."""
        return Text((0, round(y_proportion * self._height_px)), words, self._height_px / 38, WHITE)
