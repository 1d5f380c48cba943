package hierarchy

func (h *Hierarchy) PageSize() int      { return 4096 }
func (h *Hierarchy) Describe() []string { return nil }
