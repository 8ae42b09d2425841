"""Published prices as a read-only OpenADR 3.1 server, which that standard calls a VTN."""

PREFIX = "/openadr3"
