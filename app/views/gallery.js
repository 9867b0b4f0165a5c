export function render({model}) {
  const tile = ({name, title, summary, picture}) => {
    const choose = (start) => () => model.send_msg({name, start})
    return make("article", {},
      make("button", {className: "tile", ariaLabel: `Open ${title}`, onclick: choose(false)},
        picture ? make("img", {src: picture, alt: ""}) : "",
        make("b", {}, title),
        make("span", {}, summary)),
      make("button", {className: "start", ariaLabel: `Start ${title}`, onclick: choose(true)},
        "▶ Start"))
  }
  const groups = model.groups.map(({heading, tiles}) =>
    make("section", {}, make("h3", {}, heading), make("div", {className: "tiles"}, ...tiles.map(tile))))
  const advice = "Choose a study to see its model and change it, or start it as it is."
  return make("div", {className: "gallery"}, make("p", {}, advice), ...groups)
}
