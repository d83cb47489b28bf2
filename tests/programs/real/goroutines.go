// Goroutines that only a signal can preempt, a recovered fault, and a child started by a vfork-style clone.
package main

import (
	"fmt"
	"os/exec"
	"runtime"
)

func spin(started chan<- bool) {
	started <- true
	for {
	}
}

func dereference(pointer *int) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	return fmt.Sprint(*pointer)
}

func main() {
	runtime.GOMAXPROCS(2)
	started := make(chan bool)
	for i := 0; i < 3; i++ {
		go spin(started)
		<-started
	}

	// A collection stops every goroutine, so it ends only if the spinning ones are preempted.
	for i := 0; i < 3; i++ {
		runtime.GC()
	}
	fmt.Println(dereference(nil))

	output, err := exec.Command("/bin/sh", "-c", "echo from the child; exit 3").Output()
	fmt.Print(string(output))
	fmt.Println(err)
	fmt.Println("done")
}
