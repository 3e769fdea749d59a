#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <random>
#include <string>

#include "tandem/testing.hpp"
#include "tests/support/world.hpp"

// Types with their own JSON, and a fixture for a collection of documents that hold them.
namespace own_json {

using namespace tandem;
using nlohmann::json;
using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;

inline std::string next_nonce() {
  static std::atomic<int> count = 0;
  return std::to_string(++count);
}

/// A toy cipher. Its output differs at each call, and does not show the plain text.
inline std::string encrypt(std::string text) {
  thread_local std::minstd_rand random(next_nonce().size());
  const auto key = static_cast<unsigned char>(random());
  std::string out = next_nonce() + ':';
  text.insert(0, 1, '\0');
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c ^ key);
    out += {static_cast<char>('a' + (byte / 16)), static_cast<char>('a' + (byte % 16))};
  }
  return out;
}
inline std::string decrypt(const std::string& cipher) {
  std::string text;
  for (auto at = cipher.find(':') + 1; at < cipher.size(); at += 2) {
    text += static_cast<char>(((cipher[at] - 'a') * 16) + (cipher.at(at + 1) - 'a'));
  }
  const char key = text.at(0);
  for (char& c : text) c = static_cast<char>(c ^ key);
  return text.substr(1);
}

struct Password {
  std::string text;
  auto operator<=>(const Password&) const = default;
};
inline void to_json(json& out, const Password& password) { out = encrypt(password.text); }
inline void from_json(const json& in, Password& password) { password.text = decrypt(in); }

template <class Document>
class Fixture : public ::testing::TestWithParam<test::Backend> {
 protected:
  Fixture() { storage.projects().create({"acme", "web"}, world.settings("web")); }

  static Schema schema() {
    Schema out;
    out.add<Document>("things").version_controlled().keep_history();
    return out;
  }
  template <class F>
  auto run(F function) {
    return executor.run(function);
  }
  /// Runs a unit that never commits.
  template <class F>
  void abandon(F function) {
    const auto unit = executor.begin();
    function();
  }
  /// Whether committing the function's unit gives "a" a new version.
  template <class F>
  bool rewrites(F function) {
    const auto version = [&] { return run([&] { return untyped.get("a").version(); }); };
    const auto before = version();
    run(function);
    return version() != before;
  }
  /// The stored JSON, read through a new Storage so that no cache can answer.
  json saved() {
    const auto other = Storage::open_existing(world.options());
    const auto pushed = other.scope().push({"acme", "web"});
    return other.executor().run([&] { return *other.template store<json>("things").get("a"); });
  }

  test::World world{GetParam()};
  Storage storage{schema(), world.options()};
  UnitOfWorkExecutor executor = storage.executor();
  DocumentStore<Document> things = storage.store<Document>();
  DocumentStore<json> untyped = storage.store<json>("things");
  ScopeGuard in_web = storage.scope().push({"acme", "web"});
};

// Where a repository is kept makes no difference to these types.
#define OWN_JSON_SUITE(Name, Document)                                              \
  using Name = Fixture<Document>;                                                   \
  INSTANTIATE_TEST_SUITE_P(                                                         \
      On, Name,                                                                     \
      ::testing::Values(test::Backend{test::Sql::sqlite, test::Place::database},    \
                        test::Backend{test::Sql::postgres, test::Place::database},  \
                        test::Backend{test::Sql::sqlite, test::Place::repository}), \
      ::testing::PrintToStringParamName())

}  // namespace own_json
