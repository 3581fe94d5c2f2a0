"""Reads a block of Ling, Silson and McIntosh (2021), and replays its clicks and answers."""

import csv
import math
from ast import literal_eval
from itertools import groupby

import numpy as np
from scripted import Person


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


class Block:
    def __init__(self, published, number):
        self._stem = str(next(published.glob(f"blocks/*{number}.csv")))[:-4]
        self._folder = published
        self._row = self.rows("")[0]

    def rows(self, part):
        return rows(self._folder / f"{self._stem}{part}.csv")

    def __getitem__(self, column):
        return literal_eval(self._row[column])

    def paths(self):
        def split(clicks, axis):
            by_path = groupby(clicks, key=lambda click: click[1 - axis])
            return [[click[axis] for click in group] for _, group in by_path]

        *first, last = split(self["H_Clicks"], 0)
        return [*first, *split(self["V_Clicks"], 1), last]

    def staircase_answers(self):
        """For each raw vertex, its levels and answers. The original codes "not seen" as 1."""
        codes = (row["recorded_response"] for row in self.rows("Staircase_tracking"))
        answers = iter([code == "0" for code in codes if code != "None"])
        return {
            literal_eval(point): [(level, next(answers)) for _, level in trials]
            for point, trials in self["Staircase_Data"].items()
        }


def replay_block(block, folder, sees_validation, *overrides):
    person = Person(*overrides)
    center, waiting = np.array(block["BS_Center"]), block.staircase_answers()

    def sees(target):
        for raw, trials in waiting.items():
            inward = (center - raw) / math.dist(center, raw)
            if trials and math.dist(raw + trials[0][0] * inward, target.center_px) < 1e-6:
                return trials.pop(0)[1]
        assert not any(waiting.values()), f"the block had no probe at {target.center_px}"
        return sees_validation(target)

    def script():
        yield from person.border(block.paths())
        yield from person.trials(sees)

    return person.run(folder, script())
