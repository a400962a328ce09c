from functools import partial

from ratefit.estimation.batch.parallel import running_on
from ratefit.reports.rendering.blocks import Picture
from ratefit.reports.rendering.pictures import render_all


def line(slope, *, ax):
    ax.set_size_inches(2, 1.5)
    ax.subplots().plot([0, 1], [0, slope])


def test_workers_render_the_same_images_as_one_process():
    pictures = [Picture(f"line-{slope}", "", partial(line, slope)) for slope in range(12)]
    images = []
    for workers in (1, 2):
        with running_on(workers):
            images.append({each.name: each.png for each in render_all(pictures)})
    assert len(set(images[0].values())) == 12
    assert images[0] == images[1]
