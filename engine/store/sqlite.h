#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

// The little of SQLite that the database needs. Failures throw sqlite::Error, which Database turns
// into a status.
namespace sluice::engine::sqlite {

struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Corrupt : Error {
  using Error::Error;
};

struct Blob {
  std::string_view bytes;
};

// One run of a statement. What is bound must outlive it.
class Query {
 public:
  template <typename... Values>
  explicit Query(sqlite3_stmt* statement, const Values&... values) : statement_(statement) {
    [[maybe_unused]] int position = 0;
    (Bind(++position, values), ...);
  }
  Query(const Query&) = delete;
  Query& operator=(const Query&) = delete;
  ~Query();

  // Returns whether there is another row.
  bool Next();
  int64_t Integer(int column) const;
  std::string_view Bytes(int column) const;  // valid until Next

 private:
  void Bind(int position, int64_t value);
  void Bind(int position, std::string_view text);
  void Bind(int position, Blob blob);

  sqlite3_stmt* statement_;
};

// For one thread at a time.
class Connection {
 public:
  Connection(const std::string& path, bool may_create);

  // Closing moves the write-ahead log into the file. That is off at first, so that a file which
  // turns out not to be ours, or damaged, is left exactly as it was.
  void KeepLogAtClose(bool keep);

  void RunScript(const char* sql);

  // `sql` is static text; it is compiled once.
  template <typename... Values>
  Query Select(const char* sql, const Values&... values) {
    return Query(Prepare(sql), values...);
  }

  // Returns the number of rows changed.
  template <typename... Values>
  int64_t Run(const char* sql, const Values&... values) {
    Select(sql, values...).Next();
    return Changes();
  }

  int64_t Scalar(const char* sql);
  int64_t LastRowId() const;
  void RollBack() noexcept;

 private:
  sqlite3_stmt* Prepare(const char* sql);
  int64_t Changes() const;

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
  std::map<const char*, std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>> statements_;
};

}  // namespace sluice::engine::sqlite
