package codec;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.PrintStream;
import java.util.HexFormat;
import java.util.List;

/** The C code under test, through the program t/codec/driver. */
final class Codec {
    /** The C code answered with something other than SPS_OK. */
    static final class Refusal extends RuntimeException {
        Refusal(String answer) {
            super(answer);
        }
    }

    private final BufferedReader answers;
    private final PrintStream requests;

    Codec(String program) throws IOException {
        Process process = new ProcessBuilder(program).redirectError(ProcessBuilder.Redirect.INHERIT).start();
        answers = process.inputReader(UTF_8);
        requests = new PrintStream(process.getOutputStream());
    }

    private static String hex(Object argument) {
        return HexFormat.of().formatHex(argument instanceof byte[] bytes ? bytes : argument.toString().getBytes(UTF_8));
    }

    /** An argument is bytes or text. */
    byte[] ask(String command, Format format, Object first, Object second) throws IOException {
        requests.print(command + " " + format.serializer() + " " + hex(first) + " " + hex(second) + "\n");
        requests.flush();
        String answer = answers.readLine();
        if (answer == null) {
            throw new IOException("the driver has ended");
        }
        if (!answer.startsWith("ok ")) {
            throw new Refusal(answer);
        }
        return HexFormat.of().parseHex(answer.substring(3));
    }

    private byte[] ask(String command, byte[] argument) throws IOException {
        return ask(command, Format.JAVA, argument, "");
    }

    String askText(String command, Object first, Object second) throws IOException {
        return new String(ask(command, Format.JAVA, first, second), UTF_8);
    }

    String renderText(byte[] stored) throws IOException {
        return new String(ask("render", stored), UTF_8);
    }

    Object render(byte[] stored) throws IOException {
        return Generation.PLAIN.readValue(ask("render", stored), Object.class);
    }

    /** Reads a stream into a graph, and writes that. */
    byte[] rewrite(byte[] stream) throws IOException {
        return ask("rewrite", stream);
    }

    /** Writes each element of a list as a stream of its own, reads those, and writes them as one list. */
    byte[] splitAndSplice(byte[] list) throws IOException {
        return ask("splice", list);
    }

    byte[] encode(Format format, Object plain, byte[] replaced) throws IOException {
        return ask("encode", format, Generation.PLAIN.writeValueAsBytes(plain), replaced);
    }

    byte[] encode(Format format, Object plain) throws IOException {
        return encode(format, plain, new byte[0]);
    }

    /** The name and then the authorities; null if nobody is logged in. */
    List<?> readLogin(byte[] context) throws IOException {
        return Generation.PLAIN.readValue(ask("read-login", context), List.class);
    }

    byte[] writeLogin(Format format, List<String> nameAndAuthorities) throws IOException {
        return ask("write-login", format, Generation.PLAIN.writeValueAsBytes(nameAndAuthorities), "");
    }
}
