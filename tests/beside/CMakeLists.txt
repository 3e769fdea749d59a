# Only `./dev test-beside` runs this suite, since it must first build release 0.1.
tandem_add_suite(ONLY_IF FALSE)
