import threading

from matplotlib.figure import Figure

from tellurix_engine.plotting.png import DRAWING, pngs


def is_free():
    """Whether another thread could draw now."""
    found = []

    def attempt():
        found.append(DRAWING.acquire(blocking=False))
        if found[0]:
            DRAWING.release()

    thread = threading.Thread(target=attempt)
    thread.start()
    thread.join()
    return found[0]


def test_no_other_thread_draws_while_a_figure_is_made_or_saved():
    free = []

    def draw():
        free.append(is_free())
        figure = Figure(figsize=(1, 1))
        figure.canvas.mpl_connect("draw_event", lambda _: free.append(is_free()))
        return {"a.png": figure}

    files = pngs(draw)
    name, content = next(files)
    assert (name, content[:4]) == ("a.png", b"\x89PNG")
    assert len(free) > 1
    assert not any(free)
    assert is_free()  # A slow reader of the files holds nobody up.
