// Shows the server's markup, and tells it which control was used: see controls.py.

// Changes only what differs, so that the focus, an open popover and a half-typed value stay.
function morph(old, fresh) {
  const wanted = [...fresh.childNodes]
  while (old.childNodes.length > wanted.length) old.lastChild.remove()
  wanted.forEach((node, place) => {
    const had = old.childNodes[place]
    if (!had) return old.append(node)
    if (had.nodeName != node.nodeName || had.id != node.id) return had.replaceWith(node)
    if (node.nodeType == Node.TEXT_NODE) return had.data == node.data || (had.data = node.data)
    const changed = had.getAttribute("value") != node.getAttribute("value")
    for (const {name} of [...had.attributes]) node.hasAttribute(name) || had.removeAttribute(name)
    for (const {name, value} of node.attributes) {
      if (had.getAttribute(name) != value) had.setAttribute(name, value)
    }
    morph(had, node)
    if (had.matches("input, select") && (changed || had.dataset.do) && !had.matches(":active")) {
      had.value = had.getAttribute("value")
    }
  })
}

// Under its button, or over it where there is more room.
function place(popover, button) {
  const {left, top, bottom} = button.getBoundingClientRect(), under = top < innerHeight / 2
  const x = Math.max(8, Math.min(left, innerWidth - 330))
  const ends = under ? `${bottom + 4}px auto auto` : `auto auto ${innerHeight - top + 4}px`
  popover.getRootNode().host.style.setProperty("--place", `${ends} ${x}px`)
}

function chord({key, shiftKey, ctrlKey, altKey, metaKey}) {
  const name = key == " " ? "Space" : key.length == 1 ? key.toUpperCase() : key
  return ctrlKey || altKey || metaKey ? null : (shiftKey ? "Shift+" : "") + name
}

export function render({model}) {
  const root = document.createElement("div"), fresh = document.createElement("template")
  root.className = "controls"
  const mark = () => {
    root.querySelector("tr[aria-current]")?.removeAttribute("aria-current")
    const row = root.querySelector(`tr[data-value="${CSS.escape(model.current)}"]`)
    row?.setAttribute("aria-current", "true")
    return row
  }
  const show = () => {
    fresh.innerHTML = model.markup
    morph(root, fresh.content)
    mark()
  }
  model.on("markup", show)
  const reveal = () => requestAnimationFrame(() => mark()?.scrollIntoView({block: "nearest"}))
  model.on("current", reveal)
  show()
  model.on("after_render", reveal)
  new ResizeObserver(reveal).observe(root)

  // A held key or a dragged slider waits for the last answer, and then sends only its latest wish.
  let waiting = null, latest = null
  const answered = () => {
    clearTimeout(waiting)
    const message = latest
    waiting = latest = null
    message ? send(message) : root.querySelector("select[data-do]") && show()
  }
  const send = (message, hurried) => {
    if (hurried && waiting) return (latest = message)
    clearTimeout(waiting)
    waiting = setTimeout(answered, 3000)
    model.send_msg(message)
  }
  model.on("answers", () => requestAnimationFrame(answered))
  const wish = ({dataset}, value = dataset.value ?? null) => ({do: dataset.do, value})

  root.addEventListener("click", (event) => {
    const opener = event.target.closest("[popovertarget]"), used = event.target.closest("[data-do]")
    if (opener) place(opener.popoverTargetElement, opener)
    if (!used?.matches("button, a, tr") || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    used.closest("[popover]")?.hidePopover()
    send(wish(used))
  })
  let pointed = false
  for (const name of ["pointerdown", "keydown"]) {
    root.addEventListener(name, () => (pointed = name == "pointerdown"))
  }
  // Inside a shadow root, the browser does not give the focus back to a popover's button.
  const refocus = ({target, newState}) => {
    if (newState != "closed" || pointed || !target.matches(":focus-within")) return
    root.querySelector(`[popovertarget="${target.id}"]`).focus()
  }
  root.addEventListener("beforetoggle", refocus, true)
  root.addEventListener("input", ({target}) => {
    if (!target.dataset.do) return
    send(wish(target, target.value), true)
    // After a choice with the mouse, the arrow keys are for the branch again.
    if (pointed && target.matches("select")) target.blur()
  })
  root.addEventListener("submit", (event) => {
    event.preventDefault()
    send(wish(event.target, Object.fromEntries(new FormData(event.target))))
    event.target.hidePopover()
  })
  const shortcut = (event) => {
    const button = root.querySelector(`[aria-keyshortcuts="${CSS.escape(chord(event))}"]`)
    const own = "input, select, textarea, [popover] *, [role]:not([role=region])"
    const taken = event.composedPath()[0].matches(event.key == " " ? `${own}, button, a` : own)
    if (!button?.checkVisibility() || button.disabled || taken || event.defaultPrevented) return
    event.preventDefault()
    send(wish(button), event.repeat)
  }
  document.addEventListener("keydown", shortcut)
  model.on("remove", () => document.removeEventListener("keydown", shortcut))
  return root
}
