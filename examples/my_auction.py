def auction(market, reports):
    """Buy the cheapest units, and pay every winner the highest winning bid."""
    left, won, price = market.units, {}, 0.0
    for report in sorted(reports, key=lambda report: report.bid):
        if left and report.bid <= market.max_bid:
            won[report.id] = min(report.capacity, left)
            left -= won[report.id]
            price = report.bid
    return {agent: (units, units * price) for agent, units in won.items()}
