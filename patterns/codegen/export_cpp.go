package codegen

import (
	"fmt"
	"strings"
)

// mapping meets the LayoutMapping requirements of std::mdspan without needing <mdspan>. Capitals are placeholders.
// An offset grows with each subscript, so the last element has the largest.
const mapping = `template <class Extents>
class mapping {
public:
    static_assert(Extents::rank() == RANK, "this layout has RANK dimensions");
    using extents_type = Extents;
    using index_type = typename Extents::index_type;
    using size_type = typename Extents::size_type;
    using rank_type = typename Extents::rank_type;
    using layout_type = LAYOUT;

    constexpr mapping() noexcept = default;
    constexpr mapping(const Extents &extents) noexcept : extents_(extents) {}
    // A mapping converts as its extents do: implicitly from static to dynamic, and explicitly back.
    template <class Other, std::enable_if_t<std::is_convertible<Other, Extents>::value, int> = 0>
    constexpr mapping(const mapping<Other> &other) noexcept : extents_(other.extents()) {}
    template <class Other, std::enable_if_t<std::is_constructible<Extents, Other>::value &&
                                            !std::is_convertible<Other, Extents>::value, int> = 0>
    constexpr explicit mapping(const mapping<Other> &other) noexcept : extents_(other.extents()) {}

    constexpr const Extents &extents() const noexcept { return extents_; }
    index_type required_span_size() const noexcept {
        return EMPTY ? 0 : (*this)(LAST) + 1;
    }
    template <class... Indices, std::enable_if_t<sizeof...(Indices) == RANK, int> = 0>
    index_type operator()(Indices... i) const noexcept {
        return static_cast<index_type>(LAYOUT::index_n(EXTENTS, static_cast<index_type>(i)...));
    }

    static constexpr bool is_always_unique() noexcept { return true; }
    static constexpr bool is_always_exhaustive() noexcept { return false; }
    static constexpr bool is_always_strided() noexcept { return STRIDED; }
    static constexpr bool is_unique() noexcept { return true; }
    static constexpr bool is_strided() noexcept { return STRIDED; }
    // As for any mapping, this means something only if is_strided().
    index_type stride(rank_type r) const noexcept { return (*this)(UNIT); }
    bool is_exhaustive() const noexcept { return required_span_size() == static_cast<index_type>(PRODUCT); }

    template <class Other>
    constexpr bool operator==(const mapping<Other> &other) const noexcept { return extents_ == other.extents(); }
    template <class Other>
    constexpr bool operator!=(const mapping<Other> &other) const noexcept { return !(*this == other); }

private:
    Extents extents_{};
};`

func (e *exporter) cpp() (string, error) {
	p := &cPrinter{printer: e.printer, namespaced: true}
	body := e.cBody(p, nil, func(s *stored) {
		name := "layout_" + s.label
		each := func(sep, format string) string {
			return join(s.rank(), sep, func(d int) string { return fmt.Sprintf(format, d) })
		}
		p.comment("//", s.describe()+"\nA layout policy for std::mdspan, with any extents.")
		p.open("struct %s {", name)
		p.line("static constexpr uint64_t size = %dull; // elements to allocate\n", s.elements)
		for _, f := range e.functionsOf(s) {
			p.function(f)
		}
		p.text(strings.NewReplacer("RANK", fmt.Sprint(s.rank()), "LAYOUT", name,
			"STRIDED", fmt.Sprint(len(s.tile) == 0), "UNIT", each(", ", "r == %d"),
			"EMPTY", each(" || ", "extents_.extent(%d) == 0"), "LAST", each(", ", "extents_.extent(%d) - 1"),
			"EXTENTS", each(", ", "extents_.extent(%d)"), "PRODUCT",
			each(" * ", "extents_.extent(%d)")).Replace(mapping))
		p.close("};\n")
	})
	body = fmt.Sprintf("namespace %[1]s_layout {\n\n%[2]s} // namespace %[1]s_layout\n\n", e.prefix, body)
	e.includes = append(e.includes, "type_traits")
	return e.withDropIn(p, cText{kind: "HPP", generated: body})
}
