// A second-price auction in wei. Run it with --exact-amounts, which sends each bid as a string.
const lines = require("readline").createInterface({ input: process.stdin });

lines.on("line", (line) => {
  let winner = null;
  let highest = -1n;
  let price = 0n;
  for (const report of JSON.parse(line).reports) {
    const bid = BigInt(report.bid);
    const outbid = bid > highest ? highest : bid;
    if (outbid > price) price = outbid;
    if (bid > highest) [winner, highest] = [report.id, bid];
  }
  console.log(JSON.stringify({ awards: { [winner]: [1, price.toString()] } }));
});
