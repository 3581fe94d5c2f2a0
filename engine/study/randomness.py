"""A run's random generators: fixed by its seed, and put back in their state when it resumes."""

import base64
import json
import random
import re
import weakref
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

# The names under which the engine shuffles trials, rechecks a map and simulates a participant.
_ENGINE_STREAMS = re.compile(
    r"order( \d+)?|eye|observer( 2)?|global generators|recheck \d+, trial \d+"
)
_PYTHON = "random"
_NUMPY = "numpy.random"


def seeded(seed: int, name: str) -> np.random.Generator:
    """Return one of the engine's own generators, fixed by the seed and the name."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


class StudyGenerator(np.random.Generator):
    """What `Stage.rng` returns. Unlike NumPy's own class, it allows a weak reference."""

    # Has a new child of this generator restored too.
    adopt: "Callable[[StudyGenerator], None] | None" = None

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        children = [StudyGenerator(bits) for bits in self.bit_generator.spawn(n_children)]
        if self.adopt:
            for child in children:
                self.adopt(child)
        return list(children)


class _TwisterState(NamedTuple):
    """The state of a Mersenne Twister, which `random` and `numpy.random` both are."""

    words: bytes
    position: int
    # Normal numbers are made in pairs.
    spare_normal: float | None


class GlobalStates(NamedTuple):
    """The states of the generators behind the functions of `random` and `numpy.random`."""

    python: _TwisterState
    numpy: _TwisterState

    @classmethod
    def now(cls) -> "GlobalStates":
        _, (*words, position), spare = random.getstate()
        python = _TwisterState(np.array(words, "<u4").tobytes(), position, spare)
        state = np.random.get_state(legacy=False)  # noqa: NPY002
        key, position = state["state"]["key"], state["state"]["pos"]
        spare = state["gauss"] if state["has_gauss"] else None
        return cls(python, _TwisterState(key.astype("<u4").tobytes(), position, spare))

    def restore(self) -> None:
        words, position, spare = self.python
        random.setstate((3, (*np.frombuffer(words, "<u4").tolist(), position), spare))
        words, position, spare = self.numpy
        key = np.frombuffer(words, "<u4").astype(np.uint32)
        np.random.set_state(("MT19937", key, position, spare is not None, spare or 0.0))  # noqa: NPY002


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Let `random` and `numpy.random` follow the seed meanwhile, and then put them back."""
    before = GlobalStates.now()
    words = seeded(seed, "global generators").integers(2**32, size=4)
    random.seed(int(words[0]) << 32 | int(words[1]))
    np.random.seed(words[2:])  # noqa: NPY002
    try:
        yield
    finally:
        before.restore()


class RandomStreams:
    """Makes a study's generators, and tells and restores their states, as texts by name.

    A run that began before format 5 `shares_engine_streams`: "order" gave it the engine's numbers.
    """

    def __init__(self, seed: int, *, shares_engine_streams: bool) -> None:
        self._seed = seed
        self._shares_engine_streams = shares_engine_streams
        self._generators = weakref.WeakValueDictionary[str, StudyGenerator]()
        self._times_made = Counter[str]()
        # The states as the journal last had them.
        self._journalled: dict[str, str] = {}
        self._globals = GlobalStates.now()

    def make(self, name: str, *, outlasts_trials: bool) -> np.random.Generator:
        """Return a new generator. One that is made inside a trial needs no restoring."""
        entropy = [self._seed, zlib.crc32(name.encode())]
        if _ENGINE_STREAMS.fullmatch(name) and not self._shares_engine_streams:
            entropy.append(1)
        if not outlasts_trials:
            return np.random.default_rng(entropy)
        generator = StudyGenerator(np.random.PCG64(entropy))
        self._times_made[name] += 1
        self._keep(f"rng {self._times_made[name]}: {name}", generator)
        return generator

    def _keep(self, family: str, generator: StudyGenerator) -> None:
        """Follow a generator, and its children, for as long as the study holds them."""
        key = "/".join([family, *map(str, _seed_sequence(generator).spawn_key)])
        self._generators[key] = generator
        self._journalled[key] = _as_text(generator)
        generator.adopt = lambda child: self._keep(family, child)

    def changed_states(self) -> dict[str, str]:
        """Return the state of each generator that has been drawn from since the last call."""
        states = {key: _as_text(generator) for key, generator in self._generators.items()}
        changed = {key: text for key, text in states.items() if text != self._journalled[key]}
        self._journalled = states
        now = GlobalStates.now()
        if now.python != self._globals.python:
            changed[_PYTHON] = _twister_as_text(now.python)
        if now.numpy != self._globals.numpy:
            changed[_NUMPY] = _twister_as_text(now.numpy)
        self._globals = now
        return changed

    def restore(self, states: Mapping[str, str]) -> None:
        """Put generators into states that `changed_states` has returned."""
        for key, text in states.items():
            if key == _PYTHON:
                self._globals = self._globals._replace(python=_twister_from(text))
                GlobalStates.now()._replace(python=self._globals.python).restore()
            elif key == _NUMPY:
                self._globals = self._globals._replace(numpy=_twister_from(text))
                GlobalStates.now()._replace(numpy=self._globals.numpy).restore()
            elif (generator := self._generators.get(key)) is not None:
                _set_from_text(generator, text)
                self._journalled[key] = text

    @contextmanager
    def untouched(self) -> Iterator[None]:
        """Undo whatever is drawn meanwhile."""
        states = [(generator, _as_text(generator)) for generator in self._generators.values()]
        global_states = GlobalStates.now()
        yield
        for generator, text in states:
            _set_from_text(generator, text)
        global_states.restore()


def _seed_sequence(generator: np.random.Generator) -> np.random.SeedSequence:
    sequence = generator.bit_generator.seed_seq
    assert isinstance(sequence, np.random.SeedSequence)
    return sequence


def _as_text(generator: np.random.Generator) -> str:
    """Return a generator's state as text, since JSON readers would round its 128-bit numbers."""
    spawned = _seed_sequence(generator).n_children_spawned
    return json.dumps([generator.bit_generator.state, spawned])


def _set_from_text(generator: np.random.Generator, text: str) -> None:
    generator.bit_generator.state, spawned = json.loads(text)
    sequence = _seed_sequence(generator)
    sequence.spawn(max(0, spawned - sequence.n_children_spawned))


def _twister_as_text(state: _TwisterState) -> str:
    return json.dumps([base64.b64encode(state.words).decode(), state.position, state.spare_normal])


def _twister_from(text: str) -> _TwisterState:
    words, position, spare_normal = json.loads(text)
    return _TwisterState(base64.b64decode(words), position, spare_normal)
