// Borda's voting rule: python -m auditor scan "exec:node borda.js" --preferences ranking:3 --shared
const lines = require("readline").createInterface({ input: process.stdin });

lines.on("line", (line) => {
  const { market, reports } = JSON.parse(line);
  const scores = Array(market.items).fill(0);
  for (const { preference } of reports) {
    preference.forEach((item, place) => (scores[item] += market.items - place));
  }
  console.log(JSON.stringify({ outcomes: scores.indexOf(Math.max(...scores)) }));
});
