"""The board behind a port's name: a real one, or virtual ones that are built as they are needed."""

from contextlib import ExitStack
from typing import Final

from sosd_hdl.board.boards import BOARDS
from sosd_hdl.board.protocol import LINK, Image
from sosd_model.settings import Design, make_design
from sosd_tb.building.build import Rtl
from sosd_tools.board.host import Host, attached
from sosd_tools.board.images import make_image
from sosd_tools.board.serial_port import SerialPort
from sosd_tools.board.virtual import virtual_port

VIRTUAL: Final = "virtual"
USUAL_BOARD: Final = "icebreaker"


class Connection(ExitStack):
    """Use it in a `with` block, at whose end each board runs by itself again.

    Args:
        board: Which board a virtual one is. None is an iCEBreaker with room for any design.
        rtl: Stands in for a virtual board's top.

    Attributes:
        real: The board at a serial port, or None.
    """

    def __init__(self, port: str, board: str | None = None, rtl: Rtl | None = None) -> None:
        super().__init__()
        self._board, self._rtl = board, rtl
        self._virtual: dict[Image, Host] = {}
        self.real = None if port == VIRTUAL else self.enter_context(attached(SerialPort(port)))

    @property
    def usual_design(self) -> Design:
        """What the board holds, or would hold if it were built with no design flags."""
        if self.real:
            return self.real.image.design
        return make_design(BOARDS[self._board or USUAL_BOARD].link)

    def host(self, design: Design, top: str) -> Host:
        """A board that holds this design. A real one that does not is refused."""
        host = self.real or self._virtual_host(design, top)
        host.require(design, top)
        return host

    def _virtual_host(self, design: Design, top: str) -> Host:
        roomy = self._board is None and design != self.usual_design
        top = LINK if top == "receiver" else top
        image = make_image(self._board or USUAL_BOARD, design, top, roomy=roomy)
        if image not in self._virtual:
            self._virtual[image] = self.enter_context(attached(virtual_port(image, self._rtl)))
        return self._virtual[image]
