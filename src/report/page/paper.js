// Gets large drawings ready for printing. None shrinks so far that its text is hard to read.
/* global append */

/** At this size a label is just under 7 points. */
const LEAST_SCALE = 0.7;
/** What both A4 and Letter have room for below the title and a caption, in CSS pixels. */
const [UPRIGHT, SIDEWAYS] = [[686, 830], [950, 630]];
/** A label that one tile cuts is whole on the next. */
const TILE_OVERLAP = 140;

/** @param {SVGSVGElement} svg @param {number[]} room */
const fitsOn = ({ viewBox }, [width, height]) =>
  viewBox.baseVal.width * LEAST_SCALE <= width && viewBox.baseVal.height * LEAST_SCALE <= height;

/**
 * Equal windows on a length, each as its start and its size.
 * @param {number} start @param {number} length @param {number} room
 */
function windows(start, length, room) {
  const count = Math.max(1, Math.ceil((length - TILE_OVERLAP) / (room / LEAST_SCALE - TILE_OVERLAP)));
  const stride = (length - TILE_OVERLAP) / count;
  return Array.from({ length: count }, (_, number) => [start + number * stride, stride + TILE_OVERLAP]);
}

/** @param {SVGSVGElement} svg @param {string} caption */
function tiles(svg, caption) {
  const { x, y, width, height } = svg.viewBox.baseVal;
  const [rows, columns] = [windows(y, height, UPRIGHT[1]), windows(x, width, UPRIGHT[0])];
  return rows.flatMap(([top, tall], row) =>
    columns.map(([left, wide], column) => {
      const copy = /** @type {SVGSVGElement} */ (svg.cloneNode(true));
      copy.querySelectorAll("[data-node]").forEach((node) => node.removeAttribute("data-node"));
      copy.setAttribute("viewBox", `${left} ${top} ${wide} ${tall}`);
      copy.setAttribute("width", String(wide * LEAST_SCALE));
      copy.setAttribute("height", String(tall * LEAST_SCALE));

      const tile = Object.assign(document.createElement("figure"), { className: "on-paper" });
      const place = `row ${row + 1} of ${rows.length}, column ${column + 1} of ${columns.length}`;
      append(tile, "figcaption", rows.length * columns.length > 1 ? `${caption} (${place})` : caption);
      tile.append(copy);
      return tile;
    }));
}

for (const figure of document.querySelectorAll("figure")) {
  const svgs = [...figure.querySelectorAll("svg")];
  if (svgs.every((svg) => fitsOn(svg, UPRIGHT))) continue;

  if (svgs.every((svg) => fitsOn(svg, SIDEWAYS))) {
    figure.classList.add("sideways");
  } else {
    figure.classList.add("on-screen");
    figure.after(...svgs.flatMap((svg) => tiles(svg, figure.children[0].textContent || "")));
  }
}
