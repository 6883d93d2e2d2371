// Reading a chart with the keyboard.

const clamp = (index, { length }) => Math.max(0, Math.min(index, length - 1));

/** Cuts a range into `count` equal parts, and returns their midpoints. */
export const middlesOf = ([start, end], count) =>
  Array.from({ length: count }, (_, index) => start + ((index + 0.5) * (end - start)) / count);

/**
 * Lets the keyboard move a cursor over the positions `xs` and `ys` while `box` has the focus. Calls
 * `onMove(x, y)` at each move, and `onMove()` when the focus leaves.
 */
export function followKeys(box, xs, ys = [0], onMove) {
  const page = Math.ceil(xs.length / 10);
  const moves = {
    ArrowLeft: [-1, 0],
    ArrowRight: [1, 0],
    ArrowDown: [0, -1],
    ArrowUp: [0, 1],
    PageUp: [-page, 0],
    PageDown: [page, 0],
    Home: [-Infinity, 0],
    End: [Infinity, 0],
  };
  let [column, row] = [0, 0];

  function move(across, up) {
    [column, row] = [clamp(column + across, xs), clamp(row + up, ys)];
    onMove(xs[column], ys[row]);
  }

  box.addEventListener("focus", () => box.matches(":focus-visible") && move(0, 0));
  box.addEventListener("blur", () => onMove());
  box.addEventListener("keydown", (event) => {
    if (!moves[event.key] || event.altKey || event.metaKey) return;
    event.preventDefault();
    move(...moves[event.key]);
  });
}
