// Formats a time by one of Go's layouts, which show how `Mon Jan 2 15:04:05 MST 2006` would look.

const MONTHS =
  "January February March April May June July August September October November December".split(
    " ",
  );
const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const LAYOUT_WORDS =
  /January|Jan|Monday|Mon|MST|2006|Z07:?00|-07:?00|[.,]0+(?!\d)|[.,]9+(?!\d)|_2|0[1-6]|15|[1-5]|PM|pm/g;

/** @param {number} number */
const pad = (number, width = 2) => String(number).padStart(width, "0");

/**
 * @param {string} layout
 * @param {Date} wall Its UTC parts are the local ones.
 * @param {{offset: number, abbreviation: string}} zone
 */
export function format(layout, wall, zone) {
  return layout.replace(LAYOUT_WORDS, (word) => layoutPart(word, wall, zone));
}

/** @param {string} word @param {Date} wall @param {{offset: number, abbreviation: string}} zone */
function layoutPart(word, wall, { offset, abbreviation }) {
  if (/^[.,]/.test(word)) {
    const digits = pad(wall.getUTCMilliseconds(), 3)
      .padEnd(word.length - 1, "0")
      .slice(0, word.length - 1);
    return word[1] === "0" ? word[0] + digits : (word[0] + digits).replace(/[.,]?0*$/, "");
  }
  if (/^[Z-]/.test(word)) {
    if (word[0] === "Z" && offset === 0) return "Z";
    const minutes = Math.trunc(Math.abs(offset) / 60);
    const parts = [pad(Math.trunc(minutes / 60)), pad(minutes % 60)];
    return (offset < 0 ? "-" : "+") + parts.join(word.includes(":") ? ":" : "");
  }
  const [month, day, hour] = [wall.getUTCMonth(), wall.getUTCDate(), wall.getUTCHours()];
  const numbers = [
    month + 1,
    day,
    hour % 12 || 12,
    wall.getUTCMinutes(),
    wall.getUTCSeconds(),
    wall.getUTCFullYear() % 100,
  ];
  /** @type {Record<string, string>} */
  const words = {
    January: MONTHS[month],
    Jan: MONTHS[month].slice(0, 3),
    Monday: WEEKDAYS[wall.getUTCDay()],
    Mon: WEEKDAYS[wall.getUTCDay()].slice(0, 3),
    MST: abbreviation,
    2006: pad(wall.getUTCFullYear(), 4),
    _2: String(day).padStart(2),
    15: pad(hour),
    PM: hour < 12 ? "AM" : "PM",
    pm: hour < 12 ? "am" : "pm",
  };
  return words[word] ?? pad(numbers[Number(word) - 1], word.length);
}
