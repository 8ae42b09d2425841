// Colours that stay apart under colour blindness: Okabe and Ito's for kinds, and scales whose lightness carries them.

export const INK = "#1b2437";
export const MUTED = "#59647a";
export const [BLUE, SKY, GREEN, AMBER, VERMILION, PINK, GREY] =
  "#0072b2 #56b4e9 #009e73 #e69f00 #d55e00 #cc79a7 #aab4c6".split(" ");

export const PHASE_COLOURS = { a: BLUE, b: GREEN, c: "#8a4fbf" };

/** After Matplotlib's plasma, without its darkest end, which would sink into the map. */
export const HEAT = ["#4f4bc8", "#9339c0", "#cb4685", "#ed7953", "#fdb42f", "#f4f26a"];
export const LOW_TO_HIGH = ["#ffc04d", "#d9772b", "#66718c", "#3f9ad9", "#a5e3ff"];
export const LESS_TO_MORE = ["#2166ac", "#92c5de", "#f7f7f7", "#fdb863", "#b35806"];

/** A function from a value to its colour. */
export function colourScale(stops, low, high) {
  const channels = stops.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return (value) => {
    if (value === null) return "#39435c";
    const share = high > low ? Math.min(Math.max((value - low) / (high - low), 0), 1) : 0.5;
    const place = share * (stops.length - 1);
    const stop = Math.min(Math.floor(place), stops.length - 2);
    const mixed = channels[stop].map((from, c) => Math.round(from + (channels[stop + 1][c] - from) * (place - stop)));
    return `rgb(${mixed})`;
  };
}
