"""Two small virtual boards serve every test here. Their builds go to the usual cache."""

import os
import select
import threading
import tty

import pytest

from sosd_hdl.board.boards import SMALL_LINK
from sosd_hdl.tops import read_set
from sosd_model.settings import make_design
from sosd_tb.running.golden_sets import golden_folder
from sosd_tools.board.images import make_image


@pytest.fixture
def golden():
    return golden_folder() / "l2-z"


@pytest.fixture
def detector(golden):
    return make_image("icebreaker", read_set(golden).design, "detector")


@pytest.fixture
def link():
    return make_image("icebreaker", make_design(SMALL_LINK), "link")


class Cable:
    """A pseudo-terminal, at whose far end `answer` is given each frame and returns some bytes.

    If it returns None, the cable is pulled.
    """

    def __init__(self, answer):
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        self.port, self._answer, self._plugged = os.ttyname(self._near), answer, True
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def _serve(self):
        heard = b""
        while self._plugged:
            if select.select([self._far], [], [], 0.02)[0]:
                heard += os.read(self._far, 1 << 16)
            while heard.count(b"~") >= 2 and self._plugged:
                end = heard.index(b"~", 1) + 1
                frame, heard = heard[:end], heard[end:]
                if (reply := self._answer(frame)) is None:
                    self._plugged = False
                else:
                    os.write(self._far, reply)
        os.close(self._far)

    def close(self):
        self._plugged = False
        self._thread.join()
        os.close(self._near)


@pytest.fixture
def cable():
    """Makes a `Cable`, and gives the name of its port."""
    made = []
    yield lambda answer: made.append(Cable(answer)) or made[-1].port
    for each in made:
        each.close()
