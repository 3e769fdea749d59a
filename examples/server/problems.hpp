#pragma once

#include <httplib.h>

#include <nlohmann/json.hpp>
#include <string>

namespace example {

/// One line. Text from a request may not be UTF-8, and is mended.
std::string json_text(const nlohmann::json& value);

/// Makes the response an `application/problem+json`.
void send_problem(const httplib::Request& request, httplib::Response& response, int status,
                  const std::string& detail);
/// The same for an exception. What is the server's own fault goes to its log, not to the client.
void send_failure(const httplib::Request& request, httplib::Response& response,
                  const std::exception_ptr& failure);

}  // namespace example
