package c

import (
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// longSuffix is the Op of a literal that the source has as a long double.
const longSuffix = "L"

func (p *parser) literal(at int, value *nest.Expr) *flow.Expr {
	placed := *value
	placed.Pos = p.posAt(at)
	e := p.node(flow.Literal, at, flow.Numeric(value.Type))
	e.Value = &placed
	return e
}

func (p *parser) real(at int, value float64, t *flow.Type) *flow.Expr {
	return p.literal(at, &nest.Expr{Kind: nest.Real, Type: t.Number, Text: nest.Decimal(value, t.Number)})
}

func (p *parser) constant() (e *flow.Expr) {
	first := p.at
	text := p.next()
	switch lower := strings.ReplaceAll(strings.ToLower(text), "'", ""); {
	case text[0] == '\'':
		e = p.character(first, text)
	case p.list[first].kind == quoted:
		for p.at < p.end && p.list[p.at].kind == quoted {
			p.at++
		}
	case strings.ContainsAny(lower, ".p") || !strings.HasPrefix(lower, "0x") && strings.Contains(lower, "e"):
		e = p.realLiteral(first, lower)
	default:
		e = p.integerLiteral(first, lower)
	}
	if e == nil {
		return p.opaque(first, nil, "%s is not supported in a kernel, which works on numbers and arrays", text)
	}
	return e
}

func (p *parser) character(at int, text string) *flow.Expr {
	inside := text[1 : len(text)-1]
	value, _, rest, err := strconv.UnquoteChar(inside, '\'')
	if octal, errOctal := strconv.ParseUint(strings.TrimPrefix(inside, `\`), 8, 8); err != nil && errOctal == nil {
		value, err = rune(octal), nil
	}
	if err != nil {
		return nil
	}
	e := p.literal(at, nest.Int(int64(value)))
	if value > math.MaxInt8 || rest != "" {
		e.Why = e.Pos.Errorf("the value of %s depends on the compiler; write it as a number", text)
	}
	if p.cplusplus {
		return p.converted(at, namedInteger(nest.Signed, 1, "char"), e)
	}
	return e
}

// integerLiteral gives a constant the first type that holds it, of those that C allows for its base and suffix.
func (p *parser) integerLiteral(at int, text string) *flow.Expr {
	digits := strings.TrimRight(text, "ul")
	v, err := strconv.ParseUint(digits, 0, 64)
	unsigned, longs := strings.Contains(text, "u"), strings.Count(text, "l")
	mayBeUnsigned := unsigned || digits[0] == '0' // octal and hexadecimal constants need no suffix
	var words []string
	switch {
	case err != nil, v > math.MaxInt64 && !mayBeUnsigned:
		return nil
	case longs == 0 && !unsigned && v <= math.MaxInt32:
	case longs == 0 && mayBeUnsigned && v <= math.MaxUint32:
		words = []string{"unsigned"}
	default:
		words = strings.Fields(strings.Repeat("long ", max(1, longs)))
		if unsigned || v > math.MaxInt64 {
			words = append(words, "unsigned")
		}
	}
	return p.literal(at, &nest.Expr{Kind: nest.Integer, Type: p.number(words).Number, Value: int64(v)})
}

func (p *parser) realLiteral(at int, text string) *flow.Expr {
	digits, t := strings.TrimRight(text, "flij"), p.floating(8)
	suffix := text[len(digits):]
	if strings.Contains(suffix, "f") {
		t = p.floating(4)
	}
	// Rounding goes straight to the constant's own type, because rounding twice can give another value.
	v, err := strconv.ParseFloat(digits, int(8*t.Number.Size))
	if err != nil {
		return nil
	}
	e := p.real(at, v, t)
	if strings.Contains(suffix, "l") {
		const mantissa = 64 // of an x87 long double
		if long, _, err := big.ParseFloat(digits, 0, mantissa, big.ToNearestEven); err == nil {
			v, _ = long.Float64()
		}
		e = p.real(at, v, t)
		e.Op, e.Why = longSuffix, e.Pos.Errorf("%s is a long double, and exported code has none; remove its suffix",
			text)
	}
	if strings.ContainsAny(suffix, "ij") {
		return p.math(at, "complex", p.complexOf(t.Number), p.real(at, 0, t), e)
	}
	return e
}
