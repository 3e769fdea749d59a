#pragma once

#include <exception>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>

#include "documentstore/formats/file_syntax.hpp"
#include "support/strings.hpp"

namespace tandem::detail {

/// Thrown by the codec for a value that cannot be read or written exactly. what() is the part of a
/// sentence that follows the value's name, such as "is NaN". The path to the value is filled in as
/// the exception passes through within(), so that success costs nothing.
class Fault : public std::runtime_error {
 public:
  explicit Fault(const std::string& cause, text::Part blamed = text::Part::value)
      : runtime_error(cause), part(blamed) {}

  /// Prepends an object key or an array index to the path of the faulty value.
  void inside(std::string_view key) {
    std::string token;
    for (const char c : key) token += c == '~' ? "~0" : c == '/' ? "~1" : std::string(1, c);
    pointer = concat('/', token, pointer);
    name = name.empty() ? std::string(key) : concat(key, '.', name);
  }
  /// Returns this fault reworded for the case where text that was about to be stored fails to
  /// decode.
  [[nodiscard]] Fault on_reading_back() const {
    Fault fault(concat("could not be read back, since it ", what()), part);
    fault.pointer = pointer;
    fault.name = name;
    return fault;
  }
  /// Returns the whole message: the value's name, followed by the cause.
  [[nodiscard]] std::string sentence() const {
    return concat(pointer.empty() ? "the document" : quote(name), ' ', what());
  }

  /// The path to the faulty value as a JSON pointer, such as `/steps/0`.
  std::string pointer;
  /// The path to the faulty value as messages show it, such as `steps.0`.
  std::string name;
  /// Whether an error's line and column should point to the value or to its key.
  text::Part part;
};

/// Runs `work`, and prepends `key`, an object key or array index, to the path of any Fault it
/// throws.
template <class Key, class Work>
void within(const Key& key, Work&& work) {
  try {
    work();
  } catch (Fault& fault) {
    fault.inside(concat(key));
    throw;
  }
}

/// Runs `work`, which calls the application's `function`, and turns what it throws into a Fault.
template <class Work>
auto call_user_code(std::string_view function, Work work) {
  const auto refusal = [&](std::string_view cause) {
    return Fault(concat("was refused by its type's ", function, ": ", cause));
  };
  try {
    return work();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const Fault&) {
    throw;
  } catch (const std::exception& error) {
    throw refusal(error.what());
  } catch (...) {
    // pthread_cancel unwinds the stack without a C++ exception, and that unwinding must continue.
    if (!std::current_exception()) throw;
    throw refusal("it threw something that is no std::exception");
  }
}

}  // namespace tandem::detail
