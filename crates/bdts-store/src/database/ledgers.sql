CREATE TABLE ledgers (
    branch BIGINT NOT NULL,
    kind TEXT NOT NULL,
    length BIGINT NOT NULL,
    ordinal BIGINT NOT NULL,
    json TEXT NOT NULL,
    PRIMARY KEY (branch, kind, length)
);
