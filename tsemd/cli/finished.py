"""tsemd correct and tsemd export, which work on a finished run."""

from argparse import Namespace

from tqdm import tqdm

from tsemd.cli.common import print_doubts
from tsemd.io.prompts.prompt import Prompt
from tsemd.jobs.exporting import export_folder
from tsemd.jobs.results import Results


def correct(options: Namespace) -> None:
    with Results(options.folder, video=options.video, plugins=options.plugin) as results:
        prompts = [Prompt(**{"frame": results._run.start} | fields) for fields in options.prompts]
        for id, frame in options.remove:
            results.remove(id, frame)
        for prompt in prompts:
            for id in results.prompt(prompt):
                print(
                    f"Frame {prompt.frame}: object {id}, "
                    f"{(results.labels(prompt.frame) == id).sum():,} pixels"
                )
        frames = set(tqdm(results._tracking(), desc="tracking", unit=" frames", mininterval=0.5))
        results.track()
        print(f"Tracked {len(frames)} of {len(results._run.indices)} frames again")
        print_doubts(results._run.record)


def export(options: Namespace) -> None:
    for path in export_folder(options.folder, options.export, options.video):
        print(f"Wrote {path}")
