"""Score `robust` with each of its ideas taken out in turn. cases.py describes a SET."""

from accuracy import measure, parser_for, summary


def reads(**inputs: str | None) -> dict[str, object]:
    return {"inputs": inputs}


def sets(**params: float) -> dict[str, object]:
    return {"params": params}


WITHOUT = {
    "nothing": {},
    "undoing a change of light": {"predict": sets(light=100)},
    "re-detection": {"associate": sets(hidden=0, gone=0)},
    "tracks on distractors": {"associate": sets(silent=0)},
    "Tensor-SIFT": {"describe.features": reads(texture=None)},
    "the last frame's vote": {"observe.fuse": sets(last=0)},
    "the prompt's vote": {"observe.fuse": sets(prompt=0, detail=0, shape=0, own_prompt=0, own_shape=0)},
    "the background's vote": {"observe.fuse": sets(background=0, changed=0)},
    "motion": {
        "observe.fuse": sets(flow=0, shift=0, motion=0, with_object=0, along=0, own_flow=0, own_shift=0)
    },
    "rare colours": {"observe.fuse": sets(rare=0)},
    "assigning shared pixels": {"decide": reads(evidence="observe.fused", theirs=None)},
    "cutting along edges": {"decide.cut": sets(smoothness=0, iterations=1)},
    "verifying": {"decide.verify": sets(tolerance=1)},
    "training after the prompt": {"train": sets(steps=0)},
}

if __name__ == "__main__":
    options = parser_for(__doc__).parse_args()
    for number, (name, changes) in enumerate(WITHOUT.items()):
        cells = summary(measure(options, "robust", changes), options.part)
        if not number:
            print(f"| Without | {' | '.join(cells)} |\n|{'---|' * (len(cells) + 1)}")
        print(f"| {name} | {' | '.join(f'{value:.3f}' for value in cells.values())} |", flush=True)
