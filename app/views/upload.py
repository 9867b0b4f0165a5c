"""A button that sends one file to the server."""

import base64
from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
import param

from .look import STYLESHEET

# In pieces, because a message of 16 MiB closes the websocket without a word.
_SCRIPT = """
export function render({model}) {
  const button = document.createElement("button"), input = document.createElement("input")
  button.className = "file"
  Object.assign(input, {type: "file", hidden: true, accept: model.accept, name: model.purpose})
  const show = () => Object.assign(button, {textContent: model.caption, title: model.hint})
  model.on("caption", show)
  show()
  button.onclick = () => input.click()
  let file
  const send = (offset) => {
    const about = {name: file.name, size: file.size, offset}, reader = new FileReader()
    if (file.size > model.limit) return model.send_msg({...about, data: ""})
    button.textContent = `Uploading: ${Math.round(100 * offset / (file.size || 1))}%`
    reader.onloadend = () => model.send_msg({...about, data: reader.result?.split(",")[1] ?? ""})
    reader.readAsDataURL(file.slice(offset, offset + 2e6))
  }
  model.on("msg:custom", ({offset}) => offset ? send(offset) : (input.value = "", show()))
  input.onchange = () => (file = input.files[0]) && send(0)
  const both = document.createElement("div")
  both.append(button, input)
  return both
}
"""


class Upload(pn.custom.JSComponent):
    """Calls `take` with the file's name and content, or `refuse` with a message."""

    purpose: Any = param.String()
    caption: Any = param.String()
    hint: Any = param.String()
    accept: Any = param.String()
    limit: Any = param.Integer()

    _esm = _SCRIPT

    def __init__(
        self,
        take: Callable[[str, bytes], None],
        refuse: Callable[[str], None],
        endings: Sequence[str],
        **options: Any,
    ) -> None:
        hint = f"{', '.join(endings)}; up to {options['limit'] / 1e6:g} MB"
        super().__init__(accept=",".join(endings), hint=hint, stylesheets=[STYLESHEET], **options)
        self._take, self._refuse, self._received = take, refuse, bytearray()
        self._most = self.limit  # The browser can change a parameter, but not this.

    def _handle_msg(self, data: Any) -> None:
        name, size, piece = str(data["name"]), data["size"], base64.b64decode(data["data"])
        del self._received[data["offset"] :]
        self._received += piece
        if piece and len(self._received) < size <= self._most:
            self._send_msg({"offset": len(self._received)})
            return
        content, self._received = bytes(self._received), bytearray()
        self._send_msg({"offset": 0})
        if size > self._most:
            self._refuse(
                f"{name} has {size / 1e6:.1f} MB; the limit for this upload is "
                f"{self._most / 1e6:g} MB. Use it from the command line, or save less in it."
            )
        elif len(content) != size:
            self._refuse(f"The browser could not read {name}. Choose it again.")
        else:
            self._take(name, content)
