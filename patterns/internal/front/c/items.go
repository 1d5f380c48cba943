package c

import "github.com/bitloom-hpc/bitloom/patterns/internal/flow"

// An item is what stands at the top of a file: a declaration, a function or a directive, or else the start or the end
// of a namespace or of an extern "C" block.
type item struct {
	flow.Span
	isBrace    bool
	namespaces int // the number around it
}

// splitItems goes by brackets alone, so that one item which cannot be parsed does not spoil the next.
func splitItems(ts tokens) (items []item) {
	var open []int // 1 for each namespace, and 0 for each other block
	namespaces := 0
	for i := 0; i < len(ts); {
		it := item{Span: flow.Span{First: i, Last: i}, namespaces: namespaces}
		isNamespace := ts.text(i) == "namespace" || ts.text(i) == "inline" && ts.text(i+1) == "namespace"
		switch {
		case ts[i].kind == directive:
		case ts.text(i) == "}" && len(open) > 0:
			it.isBrace, namespaces, open = true, namespaces-open[len(open)-1], open[:len(open)-1]
		case isNamespace && ts.text(ts.find(i, "{ ;")) == "{":
			it.isBrace, it.Last, namespaces, open = true, ts.find(i, "{"), namespaces+1, append(open, 1)
		case ts.text(i) == "extern" && ts.text(i+2) == "{":
			it.isBrace, it.Last, open = true, i+2, append(open, 0)
		default:
			it.Last = ts.itemEnd(i)
		}
		items, i = append(items, it), it.Last+1
	}
	return items
}

// itemEnd returns the last token of the declaration or the function that starts at i.
func (ts tokens) itemEnd(i int) int {
	hasParameters, hasValue, isOldStyle := false, false, false
	for start := i; i < len(ts); {
		text, next := ts.text(i), ts.skip(i)
		switch {
		case text == "(" && !isAttribute(ts.text(i-1)):
			hasParameters = true
			isOldStyle = isOldStyle || isName(ts, i-1) && isName(ts, i+1) && isOneOf(ts.text(i+2), ", )") &&
				(isOneOf(ts.text(next), typeWords+" struct register") || isName(ts, next) && (isName(ts, next+1) ||
					ts.text(next+1) == "*"))
		case text == "=" && ts.text(i-1) != "operator" && ts.text(start) != "template", text == "typedef":
			hasValue = true
		case text == "{" && hasParameters && !hasValue && ts.text(next) != ",", text == ";" && !isOldStyle:
			return next - 1
		case ts[i].nesting() < 0:
			return max(start, i-1)
		}
		i = next
	}
	return len(ts) - 1
}

// declaredNames lists the names that an item seems to declare, and errs on the side of too many.
func (ts tokens) declaredNames() (names []string) {
	for i := 0; i < len(ts); {
		switch {
		case ts.text(i) == "{" && ts[:i].has("enum"):
			names = append(names, ts[i:ts.skip(i)].words()...)
		case ts.text(i) == "(" && ts.text(i+1) == "*":
			i++
		case ts.text(i) == "=":
			i = ts.find(i, ", ;") - 1
		case isName(ts, i) && (isOneOf(ts.text(i+1), "; , ( ) [ = { :") || isAttribute(ts.text(i+1))):
			if names = append(names, ts[i].text); ts.text(i+1) == "(" && ts[len(ts)-1].text == "}" {
				return names // those of old-style parameters are the function's own
			}
		}
		i = ts.skip(i)
	}
	return names
}

// hasLooseLoop reports whether a loop stands outside every function, as in the kernels of Kerncraft.
func (ts tokens) hasLooseLoop() bool {
	for i := 0; i < len(ts); i = ts.skip(i) {
		if text := ts.text(i); text == "for" || text == "while" {
			return true
		}
	}
	return false
}
