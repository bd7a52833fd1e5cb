# The context is a folder with the program, linked statically. See docs/extending.md.
FROM scratch
COPY last-heard /last-heard
WORKDIR /work
ENTRYPOINT ["/last-heard"]
