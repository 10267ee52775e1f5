"""Deliberately broken mechanisms. Each declares its setting, and as `flaws` the checks that must catch it."""

from auditor.model.setting import declaration_of

from . import auctioneer, hidden, narrow, online, randomised, rich, sealed_bid, unsafe, wider

FAULTY = {
    name: function
    for module in (sealed_bid, online, narrow, randomised, unsafe, wider, rich, hidden, auctioneer)
    for name, function in vars(module).items()
    if declaration_of(function).flaws
}
