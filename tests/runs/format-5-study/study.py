from blindspot_engine import Disc, Text


def procedure(stage):
    rng = stage.rng("order")
    dealt = rng.permutation(3).tolist()
    group = (yield from stage.wait_keys("1", "2")).name

    def trial(group, n):
        yield from stage.present(Disc((60, 0), 8), duration_s=0.05)
        return {"dealt": dealt[n] + rng.random()}

    yield from stage.instruct("Look at the dot")
    yield from stage.trials(trial, {"group": [group], "n": range(3)})
    end_s = stage.frame.t_s + 0.3
    while stage.frame.t_s < end_s:
        yield from stage.present(Text((0, 0), "Rest"), duration_s=0.1)
    yield from stage.trials(trial, {"group": [group], "n": range(3)})
