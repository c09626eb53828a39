/** Prints a Markdown table, padded so that it also reads well in a terminal. */
function printTable(header, rows) {
  const widths = header.map((_, i) => Math.max(3, ...[header, ...rows].map((r) => r[i].length)));
  const pad = (cell, i) => (i === 0 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]));
  const rule = widths.map((width, i) => '-'.repeat(width - 1) + (i === 0 ? '-' : ':'));
  for (const row of [header, rule, ...rows]) console.log(`| ${row.map(pad).join(' | ')} |`);
}

const formatTime = (ms) => (ms >= 100 ? ms.toFixed(0) : ms.toPrecision(3));
const formatRatio = (ratio) => `${ratio.toFixed(2)}×`;
const formatBytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MB`;

/** The targets that one section checked on one engine. */
class Targets {
  all = [];

  constructor(place) {
    this.place = place;
  }

  /** Records a target, and gives the text of its table cell. */
  mark(name, shown, met) {
    this.all.push({ name: `${this.place}, ${name}`, shown, met });
    return `${shown} ${met ? 'met' : 'MISSED'}`;
  }

  ratioAtMost(name, ratio, limit) {
    return this.mark(`${name} at most ${limit}×`, formatRatio(ratio), ratio <= limit);
  }
}

module.exports = { Targets, formatBytes, formatRatio, formatTime, printTable };
