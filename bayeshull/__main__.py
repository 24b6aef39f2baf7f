from bayeshull.cli import main

# Windows and macOS start a worker by importing the main module again.
if __name__ == "__main__":
    main()
