package codec;

import java.io.Externalizable;
import java.io.IOException;
import java.io.ObjectInput;
import java.io.ObjectInputStream;
import java.io.ObjectOutput;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** An app's own classes, one for each production of the stream's grammar. */
final class Shapes {
    private Shapes() {
    }

    static class Base implements Serializable {
        long id = 7;
        String label = "base";
    }

    static class Middle extends Base {
    }

    static class Derived extends Middle {
        boolean on = true;
        char letter = 'é';
        String label = "derived";
        transient String unsaved = "unsaved";
    }

    record Line(String item, int count, List<String> tags) implements Serializable {
    }

    static class Link implements Serializable {
        Link next = this;
    }

    enum Mood {
        PLAIN,
        WITH_BODY {
        }
    }

    static class Custom implements Serializable {
        int kept = 1;

        private void writeObject(ObjectOutputStream out) throws IOException {
            out.defaultWriteObject();
            out.writeShort(258);
            out.writeObject("extra");
        }
    }

    /** The specification frowns on leaving out defaultWriteObject(), and many classes do. */
    static class Unruly implements Serializable {
        int count = 5;
        String name = "n";

        private void writeObject(ObjectOutputStream out) throws IOException {
            out.writeInt(count);
            out.writeObject(name);
        }

        private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
            count = in.readInt();
            name = (String) in.readObject();
        }
    }

    public static class External extends Base implements Externalizable {
        @Override
        public void writeExternal(ObjectOutput out) throws IOException {
            out.writeObject(List.of(1));
            out.write(new byte[1026]);
        }

        @Override
        public void readExternal(ObjectInput in) {
        }
    }

    static class Handler implements InvocationHandler, Serializable {
        @Override
        public Object invoke(Object proxy, Method method, Object[] arguments) {
            return "proxy";
        }
    }

    static class Cart extends ArrayList<String> {
    }

    /** Each object, by the JSON that it renders as, with ' for " and ~ for this class's name. */
    static Map<String, Object> all() throws IOException {
        var loop = new ArrayList<Object>(List.of(1));
        loop.add(loop);
        var shared = new Base();
        var cart = new Cart();
        cart.add("tea");
        Object proxy = Proxy.newProxyInstance(Shapes.class.getClassLoader(), new Class<?>[] {Runnable.class}, new Handler());

        var all = new LinkedHashMap<String, Object>();
        all.put("{'@class':'~Derived','id':7,'letter':'\\u00e9','on':true,'label':'derived'}", new Derived());
        all.put("{'@class':'~Line','count':2,'item':'tea','tags':['hot']}", new Line("tea", 2, List.of("hot")));
        all.put("{'@class':'~Link','next':{'@cycle':'~Link'}}", new Link());
        all.put("[1,{'@cycle':'java.util.ArrayList'}]", loop);
        all.put("[{'@class':'~Base','id':7,'label':'base'},{'@class':'~Base','id':7,'label':'base'}]", List.of(shared, shared));
        all.put("['PLAIN','WITH_BODY','PLAIN']", List.of(Mood.PLAIN, Mood.WITH_BODY, "PLAIN"));
        all.put("{'@class':'~Custom','kept':1,'@data':['AQI=','extra']}", new Custom());
        all.put("[{'@class':'~Unruly','@data':['AAAABQ==','n']},'after']", List.of(new Unruly(), "after"));
        all.put("{'@class':'~External','@data':[[1],'" + "A".repeat(1366) + "==','AAA=']}", new External());
        all.put("{'@class':'java.lang.reflect.Proxy','@interfaces':['java.lang.Runnable'],'h':{'@class':'~Handler'}}", proxy);
        all.put("['java.lang.String','[I','int']", List.of(String.class, int[].class, int.class));
        all.put("['tea']", cart);
        all.put("{'[1,\\'a\\']':2}", Map.of(List.of(1, "a"), 2));
        all.put("'a\\ufffdb'", "a\ud800b");
        all.put("'https://example.com:8443/a?b#c'", java.net.URI.create("https://example.com:8443/a?b#c").toURL());
        all.put("null", null);
        return all;
    }

    static String expand(String json) {
        return json.replace('\'', '"').replace("~", Shapes.class.getName() + "$");
    }
}
