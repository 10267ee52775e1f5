"""An example of everything that docs/proofs.md says is followed, or is an escape.

Each is an expression of a bid `x`, in which `a` is the array of x, 4 and 1, and `m` has the rows (x, 4) and (1, 3).
"""

PRELUDE = """
import bisect, contextlib, copy, dataclasses, decimal, functools, heapq, io, json, logging, math, numbers, os, pickle
import pprint, statistics, struct
from collections import Counter, defaultdict
import numpy as np

log = logging.getLogger("auction")
log.propagate = False
log.setLevel("DEBUG")
log.handlers = [logging.NullHandler()]
TABLE = {2.5: 1}

@dataclasses.dataclass
class Offer:
    price: float

class Named:
    def __init__(self, price):
        self.price = price
    def __repr__(self):
        return f"Named({self.price:.1f})"

def filled(array, x):
    array[0] = x
    return array[0]

def changed(change, array):
    change(array)
    return array

def in_place(array, x):
    view = array[1:]
    view *= x
    return array[1]

def grouped(x):
    groups = defaultdict(list)
    for number in (2.5, x):
        groups[number].append(1)
    return len(groups)

def added(x):
    seen = set()
    seen.add(x)
    return 2.5 in seen

@functools.cache
def cached(x):
    return x == 2.5

def printed_to_a_buffer(x):
    with contextlib.redirect_stdout(io.StringIO()) as buffer:
        print(x)
    return buffer.getvalue() == "2.5\\n"

def logged_to_a_buffer(x):
    logger, buffer = logging.Logger("own"), io.StringIO()
    logger.addHandler(logging.StreamHandler(buffer))
    logger.warning("%s", x)
    return buffer.getvalue() == "2.5\\n"

def logged_to_a_file(x, is_read):
    logger, path = logging.Logger("own"), __file__ + ".log"
    logger.addHandler(handler := logging.FileHandler(path, "w"))
    logger.warning("%s", x)
    handler.close()
    if not is_read:
        return x
    with open(path) as file:
        return file.read() == "2.5\\n"

def bisected(x):
    low, high = 0.0, 10.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if middle < x else (low, middle)
    return high

def swallowed(x):
    with contextlib.suppress(TypeError):
        return decimal.Decimal(x) == 2.5

def stale(x):
    array = np.zeros(2)
    view = np.flipud(array)
    array[1] = x
    return view[0]

def written_through(array):
    view = np.flipud(array)
    view[0] = 1
    seen = array[1]
    view[0] = 0
    return seen

def has_weight(x):
    try:
        return np.average([1.0], weights=np.array([x]) - 2.5)
    except ZeroDivisionError:
        return 0

class Holder:
    def __init__(self):
        self.cells = np.arange(2) * 1.0
    def __array__(self, dtype=None, copy=None):
        return self.cells

def through_its_holder():
    holder = Holder()
    np.asarray(holder)[0] = 7
    return holder.cells[0]

def in_a_child(x):
    if not (child := os.fork()):
        os._exit(int(x == 2.5))
    return os.waitpid(child, 0)[1]

def solved(x):
    from scipy.optimize import linear_sum_assignment
    return linear_sum_assignment([[x, 2.5]])[1][0]

def in_a_frame(x):
    import pandas
    return pandas.DataFrame({"bid": [x, 4]}).bid.min()
"""

_WITH_NUMPY = {
    "array": "np.array([[x, 1]], dtype=float)[0, 0]",
    "asarray": "np.asarray((x, 1))[0]",
    "fromiter": "np.fromiter((one for one in [x]), float)[0]",
    "float64": "np.float64(x)",
    "zeros": "filled(np.zeros(2), x)",
    "ones": "filled(np.ones(2), x)",
    "empty": "filled(np.empty(2), x)",
    "full": "np.full(2, x)[1] + filled(np.full(2, np.inf), x)",
    "zeros_like": "filled(np.zeros_like(a), x)",
    "full_like": "np.full_like(a, x)[2]",
    "where": "np.where(a < 3, a, 0)[0] + len(np.where(a - 2.5)[0])",
    "nonzero": "len(np.nonzero(a - 2.5)[0])",
    "flatnonzero": "len(np.flatnonzero(a == 2.5))",
    "count_nonzero": "np.count_nonzero(a - 2.5)",
    "any": "np.any(a == 2.5) and (a - 1).any()",
    "all": "np.all(a - 2.5)",
    "sort": "np.sort(a)[1] + changed(lambda one: one.sort(), a.copy())[1]",
    "argsort": "np.argsort([x, 2.5])[0] + 2 * np.argsort([2.5, x], kind='stable')[0]",
    "lexsort": "np.lexsort(([0, 1], [x, 2.5]))[0] + 2 * np.lexsort(([1, 0], [x, 2.5]))[0]",
    "partition": "np.partition(a, 1)[1]",
    "argpartition": "a[np.argpartition(a, 1)[1]]",
    "unique": "len(np.unique([x, 2.5])) + np.unique(a, return_counts=True)[0][0]",
    "searchsorted": "np.searchsorted([1, 2.5], x, 'right') - np.array([1, 2.5]).searchsorted(x)",
    "digitize": "np.digitize(a, [1, 2.5])[0] - np.digitize(x, [1, 2.5], right=True)",
    "isin": "np.isin(a, [2.5, 7])[0]",
    "quantile": "np.quantile(a, 0.25)",
    "percentile": "np.percentile([x, 1], 75)",
    "einsum": "np.einsum('ij,j->i', m, [1, 2])[0]",
    "r_": "np.r_[a[1:], x, 0][2]",
    "pad": "np.pad(a, (1, 2))[1]",
    "min": "np.min(m, axis=1)[0] + a[:2].min()",
    "max": "np.max([x, 1]) + m.max(axis=0)[0]",
    "argmin": "np.argmin([x, 2.5]) + np.argmin([2.5, x])",
    "argmax": "np.argmax([x, 2.5]) + np.array([2.5, x]).argmax()",
    "minimum": "np.minimum(a, 3)[0] + np.minimum.accumulate(a)[1]",
    "maximum": "np.maximum(x, 2) + np.maximum.reduce(a[::2])",
    "clip": "np.clip(x, 1, 3) + a.clip(max=3)[0]",
    "sum": "np.sum(a) + m.sum(axis=0, keepdims=True)[0, 0]",
    "cumsum": "np.cumsum(a)[1]",
    "prod": "np.prod(a)",
    "diff": "np.diff(a)[0]",
    "mean": "np.mean([x, 1]) + m.mean(axis=1)[0]",
    "average": "np.average(a, weights=[2, 1, 1])",
    "median": "np.median(a) + np.median(m, axis=0)[0]",
    "dot": "np.dot(a, [1, 2, 3]) + np.arange(1, 4).dot(a)",
    "outer": "np.outer(a, [1, 2])[0, 1]",
    "abs": "np.abs(a - 2.5)[0]",
    "sign": "np.sign(x - 2.5)",
    "floor": "np.floor(a.clip(0, 5))[0] + np.floor(x * 64)",
    "ceil": "np.ceil(x * 64)",
    "round": "np.round(x, 2) == 2.5 and a.round()[0] == 2",
    "isclose": "np.isclose(a, 2.5)[0]",
    "allclose": "np.allclose([x], [2.5])",
    "isfinite": "a[np.isfinite(a)][0]",
    "isnan": "a[~np.isnan(a)][0]",
    "concatenate": "np.concatenate([a, [7]])[0]",
    "stack": "np.stack([a, a])[1, 0]",
    "append": "np.append(a[1:], x)[2]",
    "insert": "np.insert(a[1:], 1, x)[1]",
    "delete": "np.delete(a, 1)[0]",
    "reshape": "np.reshape(m, 4)[0] + in_place(np.ones((1, 3)).reshape(3), x)",
    "take_along_axis": "np.take_along_axis(m, np.array([[0], [1]]), 1)[0, 0]",
}
FOLLOWED = {f"np.{name}": example for name, example in _WITH_NUMPY.items()} | {
    "a[mask]": "a[a < 3].sum()",
    "a[i] = bid": "in_place(np.ones(3), x) + filled(np.array([0.0]), x)",
    "@": "(m @ np.array([1, 2]))[0] + (np.array([1, 2]) * x)[1] + (1 / np.array([x - 2.5, 1]) > 0)[1]",
    ".astype(float)": "a.astype(float)[0] + filled((a > 0).astype(float), x)",
    ".tolist()": "a.tolist()[0] + a[0].item()",
    "//": "x * 64 // 3",
    "%": "x * 64 % 160",
    "abs": "abs(x - 2.5)",
    "min": "min(x, 3)",
    "sorted": "sorted([x, 4, 1])[1]",
    "sum": "sum([x, 1])",
    "heapq": "heapq.nsmallest(1, [x, 4])[0]",
    "bisect": "bisect.bisect([2.5], x) - bisect.bisect_left([2.5], x)",
    "copy.deepcopy": "dataclasses.asdict(copy.deepcopy(Offer(x)))['price'] + copy.deepcopy(a)[0]",
    "float": "float(x) + sum(map(float, a))",
    "int": "int(x * 1024)",
    "round": "round(x, 2) == 2.5 and round(x + 0.71, 2) == 3.21",
    "math.floor": "math.floor(x * 1024)",
    "math.ceil": "math.ceil(x * 1024)",
    "isinstance": "x * (isinstance(x, float) and isinstance(x, numbers.Real) and not isinstance(x, int | str))",
    "type": "x * (type(x) is float and type(a[0]) is np.float64 and type(a) is np.ndarray)",
    "math.isclose": "math.isclose(x, 2.5)",
    "math.isfinite": "x * math.isfinite(x)",
    "math.isnan": "x * (not math.isnan(x))",
    "math.isinf": "x * (not math.isinf(x))",
    "math.fabs": "math.fabs(x - 2.5)",
    "math.fsum": "math.fsum([x, 1, 2])",
    "statistics.mean": "statistics.mean([x, 1])",
    "statistics.fmean": "statistics.fmean(one for one in (x, 1))",
    "statistics.median": "statistics.median([x, 1, 2, 4])",
    "{bid: i}": "{x: 1}.get(2.5, 0) + {(one, 0): 1 for one in [x]}.get((2.5, 0), 0)",
    "set(bids)": "len(set([x, 2.5])) + (x in {2.5, 7}) + added(x) + len({x} & {2.5})",
    "defaultdict": "grouped(x)",
    "Counter": "Counter([x, 2.5, 1]).most_common(1)[0][1]",
    "print": "print(x, [x], a, Offer(x), Named(x)) or pprint.pprint([x]) or x",
    "logging": "log.info('%s', x) or log.debug('%.1f', x) or logged_to_a_file(x, is_read=False)",
    'f"{bid:.2f}"': "print(f'{x:.2f}'.ljust(8) + str(x), '%s' % x, ', '.join(['{}'.format(x), repr(x)])) or x",
    "min(10, 10 - bid + bid)": "min(x, (x - 0.1) + 0.1) > 2.5 - 1e-6 and x < 2.5 + 1e-6",
}
# Where a stand-in could easily differ from the real thing.
CORNERS = {
    "a product halfway between two floats": "(k := round(min(x, 5) * 16) - 28) < 13 and k * 0.1 > 1.2",
    "a rounded bid beside a huge number": "2**53 - 4.0 + math.floor(min(x, 5) * 16) / 16 == 2**53 - 2.0 and x >= 2.5",
    "counting in place": "x * changed(lambda one: np.add.at(one, [0, 0], 1), np.zeros(2))[0]",
    "a reordered input": "x * changed(lambda z: np.median(z, overwrite_input=True), np.array([3.0, 1, 2]))[0]",
    "an array that an object holds": "x * through_its_holder()",
    "a safe division": "np.divide(a, [2, 0, 1], out=np.zeros(3), where=np.array([2, 0, 1]) > 0)[0]",
    "the layout of a result": "changed(lambda one: one.ravel().fill(-1), np.clip(m.T, 0, 99))[0, 0]",
    "half a cent": "max(0, (round(x * 100) - 0.5) / 100) > 2.49 and x < 2.6",
    "cents that are rounded again": "round(round(x * 100) / 100, 2) == 2.5",
    "an item that a Counter lacks": "x + ((-1, 0) in Counter([x]).items())",
    "a zero with a sign": "x * (1 / ((-1 - a) * 0))[0].clip(-1, 1)",
}

# Each with words that its report must have.
ESCAPES = {
    "math.sqrt": ("math.sqrt(x)", "converted to a float"),
    "math.log": ("math.log(1 + x)", "converted to a float"),
    "2 ** bid": ("2 ** min(x, 9)", "non-linear"),
    "np.exp": ("np.exp(a.clip(0, 9))[0]", "np.exp"),
    "np.std": ("np.std(a)", "np.std"),
    "np.float32": ("np.array([x], dtype=np.float32)[0]", "np.array, which is not followed"),
    ".astype(int)": ("a.astype(int)[0]", "array of int"),
    "pandas": ("in_a_frame(x)", "a bid "),
    "scipy.optimize": ("solved(x)", "NumPy array that is not followed"),
    "Decimal(bid)": ("swallowed(x)", "caused TypeError"),
    "TABLE[bid]": ("TABLE.get(x, 0)", "hashed"),
    "functools.cache": ("cached(x)", "hashed"),
    "for bid in set(bids)": ("[one for one in {x, 4}][0]", "order was used"),
    'float(f"{bid:.2f}")': ("float(f'{x:.2f}')", "text was read"),
    "json.dumps": ("json.dumps(x) == '2.5'", "type tested"),
    "io.StringIO": ("printed_to_a_buffer(x)", "formatted"),
    "pickle": ("pickle.loads(pickle.dumps(x))", "pickled"),
    "os.fork": ("in_a_child(x)", "forked"),
    "map(type, bids)": ("x * (set(map(type, [x])) == {float})", "type tested"),
    "int(bid * 11 / bid)": ("int((x + 1) * 11 / (x + 1))", "float rounding decides"),
    "bisection": ("bisected(x)", "bisection"),
}
# Other ways to lose a bid, which the manual does not list one by one.
MORE_ESCAPES = {
    "a handler that keeps the text": ("logged_to_a_buffer(x)", "a bid "),
    "a log that is opened": ("logged_to_a_file(x, is_read=True)", "text was read"),
    "text that is compared": ("str(x) == '2.5'", "text was read"),
    "text that is split": ("('%.1f' % x).split('.')[1] == '5'", "text was read"),
    "text from an object": ("'2.5' in repr(Named(x))", "text was read"),
    "a float32 on one side": ("(np.array([2.5], dtype=np.float32) == x)[0]", "np.equal"),
    "a float32 scalar": ("np.float32(2.5) == x", "a bid "),
    "a real array that is filled": ("filled(np.arange(2) * 1.0, x)", "converted"),
    "an output given by position": ("np.clip(a, 0, 9, (np.arange(3) * 1.0))[0]", "np.clip"),
    "a view that a library made": ("stale(x)", "while a library held it"),
    "a search in what is not sorted": ("np.searchsorted(a, 3)", "np.searchsorted"),
    "a view that is written to": ("written_through(np.zeros(2)) + x", "while a library held it"),
    "steps between bids": ("np.linspace(a, 10, 3)[0, 0]", "np.linspace"),
    "a range up to a bid": ("len(np.arange(np.array(x)))", "np.arange"),
    "a parameter that is not followed": ("np.pad(a, 1, mode='wrap')[1]", "np.pad"),
    "an error that hangs on a bid": ("has_weight(x)", "np.average"),
    "bytes": ("struct.pack('d', x) == struct.pack('d', 2.5)", "converted"),
    "NaN in an order": ("np.argmax([x, np.nan]) + x", "np.argmax"),
    "a sum in two orders": ("np.dot(a, [1, 1, 0.1]) == x + 4 + 0.1", "float rounding decides"),
    "a zero that may be negative": ("1 / -np.array([x - 2.5])[0] > 0", "float rounding decides"),
}
