"""The screens of `doctor --box`: what the scanner sends, and then what the buttons send."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from ..engine.frame import KeyEvent
from ..engine.io.button_box import TRIGGER, character_of
from ..engine.io.inputs import Inputs
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import WHITE, Text
from ..engine.study.stage import Stage

# A box that acts as a keyboard presses Shift to type some characters.
_MODIFIERS = frozenset(
    ["lshift", "rshift", "lctrl", "rctrl", "lalt", "ralt", "capslock", "numlock", "modeswitch"]
)
_ROWS = 8
_RED = (255, 90, 70)
_NO_FOCUS = "This window has lost the keyboard. Switch back to it (Alt+Tab)."


@dataclass
class Heard:
    from_scanner: list[KeyEvent] = field(default_factory=list)
    from_buttons: list[KeyEvent] = field(default_factory=list)
    # What the keyboard's layout made of a key, where that is not its name.
    typed: dict[str, str] = field(default_factory=dict)
    accepted: bool = False

    @property
    def trigger(self) -> str | None:
        """The commonest key. One that came only once may be a stray."""
        counts = Counter(key.name for key in self.from_scanner)
        if TRIGGER in counts:
            return TRIGGER
        return next((name for name, count in counts.most_common(1) if count > 1), None)

    @property
    def buttons(self) -> list[str]:
        """The scanner may still be running while they are pressed."""
        names = dict.fromkeys(key.name for key in self.from_buttons)
        return [name for name in names if name not in (self.trigger, TRIGGER)]

    @property
    def _usable_buttons(self) -> list[str]:
        return [name for name in self.buttons if character_of(name) and "byte_" not in name]

    def keys(self) -> dict[str, str]:
        """For the rig's [box]. What was not heard is left out."""
        found = {"trigger_keys": [self.trigger or TRIGGER], "response_keys": self._usable_buttons}
        spelt = {
            key: "".join(dict.fromkeys(character_of(name) or "" for name in names))
            for key, names in found.items()
        }
        return {key: characters for key, characters in spelt.items() if characters}

    def summary(self) -> list[str]:
        times_s = [key.t_s for key in self.from_scanner if key.name == self.trigger]
        lines = ["No trigger was found: it has to come at least twice."]
        if self.trigger:
            lines = [f'The trigger is "{self.trigger}". Number received: {len(times_s)}.']
        if gaps_s := [later - earlier for earlier, later in pairwise(times_s)]:
            lines.append(
                f"The median interval was {median(gaps_s):.3f} s "
                f"(from {min(gaps_s):.3f} to {max(gaps_s):.3f} s)."
            )
        if strays := {key.name for key in self.from_scanner} - {self.trigger}:
            lines.append(f"Not taken for the trigger: {', '.join(sorted(strays))}.")
        lines.append(f"Buttons: {', '.join(self.buttons) or 'none'}.")
        return lines + [
            f'"{name}" types no character, so the rig cannot name it.'
            for name in (self.trigger, *self.buttons)
            if name
            and name not in (TRIGGER, *self._usable_buttons)
            and not (name == self.trigger and character_of(name))
        ]


class BoxCheck:
    """`source` says what is listened to. `notices` grows when the port is lost or is back."""

    def __init__(self, inputs: Inputs, notices: list[str], height_px: int, source: str) -> None:
        self.heard = Heard()
        self._inputs, self._notices = inputs, notices
        self._height_px, self._source = height_px, source

    def run(self, stage: Stage) -> Procedure[None]:
        heard = self.heard
        yield from self._listen(stage)
        words = "\n".join(heard.summary())
        keys = self._text("Space: write this to the rig file      Esc: change nothing", -0.33)
        while "space" not in (yield from stage.show(self._text(words, 0), keys)).keys:
            pass
        heard.accepted = True

    def _listen(self, stage: Stage) -> Procedure[None]:
        steps = [
            ("1 of 2: start the scanner, and touch no button.", self.heard.from_scanner),
            ("2 of 2: press each button once.", self.heard.from_buttons),
        ]
        while steps:
            task, presses = steps[0]
            trouble = self._notices[-1:] if stage.frame.focused else [_NO_FOCUS]
            frame = yield from stage.show(
                self._text(f"{task}\nListening to {self._source}.", 0.36),
                self._text(self._rows(presses), 0.02),
                self._text("Space: go on      Esc: stop", -0.33),
                *(
                    Text((0, -0.42 * self._height_px), t, self._height_px / 45, _RED)
                    for t in trouble
                ),
            )
            while self._inputs.arrived:
                key = self._inputs.arrived.popleft()
                self.heard.typed[key.name] = key.typed
            for event in frame.key_events:
                if not (steps and event.pressed) or event.name in _MODIFIERS:
                    continue
                if event.name == "space":
                    del steps[0]
                else:
                    steps[0][1].append(event)

    def _rows(self, presses: list[KeyEvent]) -> str:
        rows = []
        for index in range(max(0, len(presses) - _ROWS), len(presses)):
            key = presses[index]
            typed = self.heard.typed.get(key.name, key.name)
            row = f'{index + 1}.   "{key.name}"' + f" (types {typed})" * (typed != key.name)
            earlier = (presses[n] for n in reversed(range(index)) if presses[n].name == key.name)
            if before := next(earlier, None):
                row += f"   {key.t_s - before.t_s:.3f} s after the last"
            rows.append(row)
        return "\n".join(rows) or "Nothing has arrived yet."

    def _text(self, words: str, height: float) -> Text:
        return Text((0, round(height * self._height_px)), words, self._height_px / 38, WHITE)
