from bayeshull.cli import main

main()
