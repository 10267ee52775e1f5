// A second-price auction: python -m auditor scan "exec:node auction.js" --timing offline
const lines = require("readline").createInterface({ input: process.stdin });

lines.on("line", (line) => {
  const { market, reports } = JSON.parse(line);
  const [winner, second] = reports.sort((one, other) => one.bid - other.bid);
  const price = Math.min(market.max_bid, second ? second.bid : Infinity);
  const awards = winner.bid <= price ? { [winner.id]: [1, price] } : {};
  console.log(JSON.stringify({ awards }));
});
