package main

func Example() {
	main()
	// Output: greeter: hello
}
