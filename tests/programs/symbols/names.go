// A function, a method and a closure, whose names a stripped program still has.
package main

type counter struct{ total int }

//go:noinline
func (c *counter) add(n int) { c.total += n }

//go:noinline
func each(n int, visit func(int)) {
	for i := 0; i < n; i++ {
		visit(i)
	}
}

func main() {
	var c counter
	each(10, func(i int) { c.add(i) })
	println(c.total)
}
